"""The workbook's sheets and columns, declared once for the reader, the writer and the help."""

from functools import partial
from typing import NamedTuple

from batchshop import limits
from batchshop.io.shops.job_columns import FAMILY
from batchshop.io.tables.headers import ID, WHEN, Layout, match, ranked, squeezed


class Field(NamedTuple):
    """`holds` is a number, a moment, a length of time, a name, or the name of what it refers to."""

    holds: str
    about: str
    synonyms: tuple[str, str] = ("", "")


class Sheet(NamedTuple):
    titles: tuple[str, ...]
    row: str  # what one row stands for
    required: tuple[str, ...]
    most_rows: int
    fields: dict[str, Field]

    def holding(self, *kinds: str) -> list[str]:
        return [name for name, field in self.fields.items() if field.holds in kinds]

    def layout(self) -> Layout:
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

_STAGE = (f"stage{ID}", f"(step|operation|area|workcent(er|re)){ID}")
_MACHINE = (f"machine{ID}", f"(tool|furnace|oven|equipment){ID}")
_CAPACITY = ("capacity|maxbatch(size)?", "")
_WAIT = ("max(imum)?wait(ing)?(time)?|wait(ing)?limit", "(max)?(queue|q)time(limit)?")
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
            "batch_size": Field("number", "For machines whose own is blank.", _CAPACITY),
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
            "time": Field(
                "length",
                "How long a batch takes there.",
                ("(proc|process|processing|run)time|duration", "p|pt"),
            ),
            "batch_size": Field("number", "A lower capacity for this family.", _CAPACITY),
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
    "changeovers": Sheet(
        ("changeovers", "changeover"),
        "pair of families",
        ("from", "to", "time"),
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
        },
    ),
    "downtime": Sheet(
        ("downtime", "downtimes", "down", "maintenance"),
        "span in which a machine does nothing",
        ("machine", "from", "to"),
        limits.DOWNTIMES,
        {
            "machine": Field(
                "machines", "One, or several.", (f"machines|{_MACHINE[0]}", _MACHINE[1])
            ),
            "from": Field("moment", "When it stops.", (f"(down)?(from|start|begin){WHEN}", "")),
            "to": Field("moment", "When it is back.", (f"(down)?(to|until|end){WHEN}", "")),
        },
    ),
}

SETTINGS = {
    "time_unit": "What times count: seconds, minutes, hours or days. Needed with dates.",
    "start": "When the plan begins. Blank: at the first release.",
    "time_zone": "The shop's clock, such as Europe/Berlin. Blank: clock changes are not counted.",
    "objective": "twt (weighted lateness), makespan, flow_time, late_jobs or batches, "
    "or a sum such as twt=1,batches=20.",
}
HELP = "help"


def kind_of(title: str) -> str | None:
    """The sheet that a title stands for."""
    name = squeezed(title)
    if name in ("settings", "setting"):
        return "settings"
    return next((kind for kind, sheet in SHEETS.items() if name in sheet.titles), None)
