"""The workbook's sheets and columns, declared once for the reader, the writer and the help."""

from functools import partial
from typing import NamedTuple

from batchshop import limits
from batchshop.io.shops.job_columns import FAMILY, MAX_TIME
from batchshop.io.tables.headers import ID, WHEN, Layout, match, ranked, squeezed


class Field(NamedTuple):
    """A column of a sheet."""

    # "number", "moment", "clock", "length", "name" or "text"; or the kind of name that it refers to
    holds: str
    about: str  # for the sheet of help
    synonyms: tuple[str, str] = ("", "")  # patterns of squeezed titles: usual ones and loose ones
    rare: bool = False  # it is written only if some row has a value for it


class Sheet(NamedTuple):
    """A kind of sheet. The first of its `titles` is our own."""

    titles: tuple[str, ...]
    row: str  # what one row stands for
    required: tuple[str, ...]
    most_rows: int
    fields: dict[str, Field]

    def holding(self, *kinds: str) -> list[str]:
        """List the fields that hold one of these kinds of value."""
        return [name for name, field in self.fields.items() if field.holds in kinds]

    def layout(self) -> Layout:
        """Return the layout by which the sheet's header is found and read."""
        names = ranked({name: field.synonyms for name, field in self.fields.items()})
        return Layout(
            f"sheet of {self.titles[0]}",
            self.required,
            "",
            partial(match, names),
            usual=tuple(self.fields),
            dated=tuple(self.holding("moment")),
            may_be_empty=self.titles[0] not in NEEDED,
        )


NEEDED = ("jobs", "machines")
ONCE = "once"  # in place of a period, for shifts that do not repeat

# The keyword of Stage that each column of the sheets of families and changeovers fills.
BY_FAMILY = {
    "batch_size": "batch_sizes",
    "min_batch_size": "min_batch_sizes",
    "setup": "setups",
    "max_wait": "max_wait",
}
BY_PAIR = {"time": "changeovers", "cost": "changeover_costs"}

_STAGE = (f"stage{ID}", f"(step|operation|area|workcent(er|re)){ID}")
_MACHINE = (f"machine{ID}", f"(tool|furnace|oven|equipment){ID}")
_CAPACITY = ("capacity|maxbatch(size)?", "")
_WAIT = ("max(imum)?wait(ing)?(time)?|wait(ing)?limit", "(max)?(queue|q)time(limit)?")
_MINIMUM = ("min(imum)?(batch(size)?|load|fill)", "")
_UNIT = "(h|hrs?|hours|min|mins|minutes|s|sec|seconds)"
_PER_PIECE = (
    f"(run|proc|process|processing|cycle)?((time)?{_UNIT}?per|time{_UNIT})(piece|pcs?|unit|part)"
    "|(piece|unit)time"
)
_TIME = ("(proc|process|processing|run)time|duration", "p|pt")
_AT_CLOSE = Field(
    "at_close",
    "What a batch does as its shift ends. fit: it must be done by then. run_on: it runs on "
    "unattended. pause: it goes on in the next shift. Blank: as the stage does, or else fit.",
    ("at(shift)?(close|closing|end)", ""),
)
_ROWS = limits.SHEET_ROWS - 1

SHEETS = {
    # Its titles are matched as a job table's are.
    "jobs": Sheet(
        ("jobs", "job", "lots", "orders"),
        "job",
        (),
        limits.JOBS,
        {
            "job": Field("name", "Its name, used once."),
            "family": Field("family", "Only jobs of one family share a batch."),
            "release": Field("moment", "When it is ready. Blank: at the start."),
            "due": Field("moment", "When it should be done. Blank: never late."),
            "weight": Field("number", "What each unit of its lateness costs. Blank: 1."),
            "size": Field("number", "The room that it takes in a batch. Blank: 1."),
            "first_stage": Field("stage", "Where it goes next, if it has passed earlier stages."),
            "machines": Field(
                "machines", "The only ones that it may use, at each stage that has one of them."
            ),
            "route": Field(
                "route", "Its steps. Blank: the stages that its family visits, in order."
            ),
            "first_step": Field(
                "number", "The step that it goes to next, if it has passed others."
            ),
            "quantity": Field("number", "Its pieces, for the steps that have a time_per_piece."),
            "max_time": Field("length", "For a job of one step: the longest batch it can stand."),
            "part_of": Field("name", "The order that it was split from.", rare=True),
        },
    ),
    "machines": Sheet(
        ("machines", "machine", "tools", "equipment", "furnaces"),
        "machine",
        ("machine", "stage"),
        limits.STAGES * limits.MACHINES,
        {
            "machine": Field(
                "name", "Its name, used once.", (_MACHINE[0], f"{_MACHINE[1]}|name|id")
            ),
            "stage": Field("stage", "Its stage, by name or by number.", _STAGE),
            "batch_size": Field("number", "What a batch holds, as a sum of sizes.", _CAPACITY),
            "min_batch_size": Field(
                "number", "A batch that holds less is short, which the plan avoids.", _MINIMUM
            ),
            "families": Field(
                "families",
                "The only ones that it may run. Blank: all.",
                ("(allowed|qualified|eligible)?(families|recipes)", ""),
            ),
            "free_at": Field(
                "moment",
                "When it is first free. Blank: at the start.",
                (f"(free|available|ready)(from|{WHEN})|busyuntil", ""),
            ),
            "family": Field(
                "family",
                "The one that it is set up for. Blank: none.",
                ("(current|initial|last)(family|recipe|setup)|setupfor", "recipe"),
            ),
            "at_close": _AT_CLOSE,
        },
    ),
    "stages": Sheet(
        ("stages", "stage", "steps"),
        "stage, in line order",
        ("stage",),
        limits.STAGES,
        {
            "stage": Field("name", "Its name or its number.", (_STAGE[0], f"{_STAGE[1]}|name")),
            "buffer": Field(
                "number",
                "The most jobs that may wait in front of it. Blank: any number.",
                ("buffer(size|limit|capacity)", ""),
            ),
            "max_wait": Field(
                "length", "The longest wait after the previous stage. Blank: no limit.", _WAIT
            ),
            "min_batch_size": Field("number", "For machines whose own is blank.", _MINIMUM),
            "at_close": _AT_CLOSE._replace(about="For machines whose own is blank."),
            "batch_size": Field("number", "For machines whose own is blank.", _CAPACITY, rare=True),
        },
    ),
    "families": Sheet(
        ("families", "family", "recipes"),
        "family and stage that it visits",
        ("family",),
        _ROWS,
        {
            "family": Field("name", "Its name.", (FAMILY[0], f"{FAMILY[1]}|name")),
            "stage": Field("stage", "The family skips any stage that has no row.", _STAGE),
            "time": Field("length", "How long a batch takes there.", _TIME),
            "batch_size": Field("number", "A lower capacity for this family.", _CAPACITY),
            "min_batch_size": Field("number", "A higher minimum load for this family.", _MINIMUM),
            "setup": Field(
                "length",
                "The time to change to this family from another, or from none.",
                ("setup(time|duration)|setups", ""),
            ),
            "max_wait": Field("length", "In place of the stage's.", _WAIT),
            "machine": Field(
                "machine", "A further row with a machine gives the time on that one.", _MACHINE
            ),
        },
    ),
    "routes": Sheet(
        ("routes", "route", "routings", "routing"),
        "step of a route, which may take the stages in any order and return to them",
        ("route",),
        _ROWS,
        {
            "route": Field("name", "Its name.", (f"rout(e|ing){ID}", f"(product|part|item){ID}")),
            "step": Field(
                "number",
                "Its place in the route, such as 10, 20, 30. Blank: the order of the rows.",
                ("(step|seq|sequence|op)(no|nr|number)?|operation(no|nr|number)", ""),
            ),
            "stage": Field(
                "stage",
                "Where it is done.",
                (f"(stage|workcent(er|re)){ID}", "(area|operation|process)(name)?"),
            ),
            "family": Field(
                "family",
                "What it may share a batch with. Blank: the job's family, else the route's name.",
                (FAMILY[0], ""),
            ),
            "time": Field("length", "How long it takes. Blank: its family's time there.", _TIME),
            "time_per_piece": Field(
                "length",
                "Added to the time for each piece of the job's quantity.",
                (_PER_PIECE, ""),
            ),
            "max_time": Field("length", "The longest batch that it can stand.", (MAX_TIME, "")),
            "min_wait": Field(
                "length",
                "The least time after the previous step, as for cooling or transport.",
                ("min(imum)?wait(ing)?(time)?", "(min)?(lag|delay)"),
            ),
            "max_wait": Field("length", "The most. Blank: the stage's.", _WAIT),
            "machines": Field(
                "machines",
                "The only ones that it may use. Blank: all of its stage.",
                (f"(allowed|eligible)machines|{_MACHINE[0]}", ""),
            ),
        },
    ),
    "changeovers": Sheet(
        ("changeovers", "changeover"),
        "pair of families",
        ("from", "to"),
        _ROWS,
        {
            "stage": Field("stage", "Where it applies.", _STAGE),
            "from": Field("family", "The family that ran before.", ("from(family|recipe)", "")),
            "to": Field("family", "The family that runs next.", ("to(family|recipe)", "")),
            "time": Field(
                "length",
                "In place of the family's setup.",
                ("(changeover|setup)(time)?|duration", ""),
            ),
            "cost": Field(
                "number",
                "What it costs, for the objective setup_cost. Blank: nothing.",
                ("(changeover|setup)?costs?", ""),
            ),
        },
    ),
    "shifts": Sheet(
        ("shifts", "shift", "workinghours", "openinghours"),
        "span of the day in which machines are open. A machine with no row always is",
        ("from", "to"),
        limits.DOWNTIMES,
        {
            "machine": Field(
                "machines",
                "Machines or stages, or all. A machine's own rows are in place of its stage's.",
                (f"machines|{_MACHINE[0]}", f"{_MACHINE[1]}|{_STAGE[1]}|resource{ID}"),
            ),
            "days": Field(
                "text",
                "Such as Mon-Fri or Sat, Sun. Blank: every day.",
                ("(week|work(ing)?|open)?days?(ofweek)?", ""),
            ),
            "from": Field(
                "clock",
                "When it opens, such as 06:00.",
                ("(shift)?(from|start|begin|opens?)(time|at)?", ""),
            ),
            "to": Field(
                "clock",
                "When it closes. A time at or before from is on the next day.",
                ("(shift)?(to|until|end|closes?)(time|at)?", ""),
            ),
            "every": Field(
                "length",
                f"For a period other than the week, or {ONCE}; from and to are then moments.",
                rare=True,
            ),
            "stage": Field("stage", "Add this if a stage and a machine share a name.", rare=True),
        },
    ),
    "downtime": Sheet(
        ("downtime", "downtimes", "down", "maintenance"),
        "span in which a machine does nothing",
        ("machine", "from", "to"),
        limits.DOWNTIMES,
        {
            "machine": Field(
                "machines", "Machines or stages, or all.", (f"machines|{_MACHINE[0]}", _MACHINE[1])
            ),
            "from": Field("moment", "When it stops.", (f"(down)?(from|start|begin){WHEN}", "")),
            "to": Field(
                "moment",
                "When it is back. The same date as from, with no time, is that whole day.",
                (f"(down)?(to|until|end){WHEN}", ""),
            ),
        },
    ),
}

SETTINGS = {
    "time_unit": "What times count: seconds, minutes, hours or days. Needed with dates.",
    "start": "When the plan begins. Blank: at the first release.",
    "time_zone": "The shop's clock, such as Europe/Berlin. Blank: clock changes are not counted.",
    "objective": "twt (weighted lateness), makespan, flow_time, late_jobs, batches, run_time, "
    "setup_time, setup_cost or short_batches, or a sum such as twt=1,batches=20.",
    "split": "yes: an order too large for a batch becomes full loads and a remainder. Blank: no.",
}
HELP = "help"


def kind_of(title: str) -> str | None:
    """Return the kind of sheet that a title stands for, if any."""
    name = squeezed(title)
    if name in ("settings", "setting"):
        return "settings"
    return next((kind for kind, sheet in SHEETS.items() if name in sheet.titles), None)
