"""What methods, levels, responses and verdicts are called where people read them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from batchshop.design.factors import spell

CONFIRMED, CONTRADICTED, INCONCLUSIVE = "confirmed", "contradicted", "inconclusive"
DEPENDS, NOT_TESTABLE = "depends", "not testable"
# What the column `note` of a test says.
TESTED, ERROR = "tested", "error term, so it has no test"
NO_RESIDUAL = "no test: the model leaves no residual"

METHODS = {
    "batc": ("BATC", "starts the batch of highest apparent tardiness cost within a time window"),
    "iterative_batc": (
        "Iterative BATC",
        "picks batches by apparent tardiness cost, in passes that revise the stages' due dates",
    ),
    "wait_batc": (
        "Waiting BATC",
        "picks batches by apparent tardiness cost, in passes, and charges for an idle machine",
    ),
    "atc": ("ATC", "takes the job of highest apparent tardiness cost first"),
    "edd": ("EDD", "takes the job of earliest due date first"),
    "fifo": ("FIFO", "first in, first out"),
    "random": ("Random order", "takes the jobs in a random order"),
    "search": ("Search", "local search from the best dispatched schedule"),
    "milp": ("MILP", "the thesis's mixed-integer linear program, solved by HiGHS"),
    "exact": ("Exact", "branch and bound or CP-SAT, which prove optima"),
}
_DEFAULT_VARIANTS = {"one_look_ahead": "One look-ahead"}
_RESPONSES = {
    "twt": ("TWT", "total weighted tardiness (TWT)"),
    "flow_time": ("flow time", "weighted flow time"),
    "late_jobs": ("late jobs", "number of late jobs"),
    "batches": ("batches", "number of batches"),
    "cpu_seconds": ("CPU seconds", "processor time in seconds"),
}
_LEVELS = {"inf": "no limit", "true": "yes", "false": "no"}
_READINGS = {"before_dates": "before dates", "after_dates": "after dates", "per_stage": "per stage"}
_EACH_ITS_OWN = "each instance's own"
_NUMBERS = "no one two three four five six seven eight nine ten eleven twelve"


class Response(NamedTuple):
    """A column of the runs: its short `name`, and the `full` one that explains it."""

    key: str
    name: str
    full: str

    @classmethod
    def of(cls, key: str, objective: Mapping[str, float]) -> "Response":
        if key == "objective":
            return cls(key, key, f"objective ({formula(objective) or _EACH_ITS_OWN})")
        return cls(key, *_RESPONSES.get(key, (key.replace("_", " "),) * 2))

    @property
    def title(self) -> str:
        return capital(self.name)

    @property
    def mean_column(self) -> str:
        return f"mean_{self.key}"


def formula(objective: Mapping[str, float]) -> str:
    """Spell a weighted sum of measures, as in `TWT + 20 × batches`."""
    return " + ".join(
        ("" if weight == 1 else f"{weight:g} × ") + _RESPONSES.get(key, (key,))[0]
        for key, weight in objective.items()
    )


def method_name(method: str) -> str:
    """Return a method's name for display. A user's own keeps the name that its author gave it."""
    return METHODS[method][0] if method in METHODS else _DEFAULT_VARIANTS.get(method, method)


def level_name(level: Any) -> str:
    """Return a factor's level for display."""
    if isinstance(level, str):
        return _READINGS.get(level, level)
    return _LEVELS.get(spell(level), spell(level))


def capital(text: str) -> str:
    """Return a text as it starts a sentence."""
    return text[:1].upper() + text[1:]


def lower(label: str) -> str:
    """Return a label as it stands inside a sentence."""
    return label[:1].lower() + label[1:]


def number(count: int) -> str:
    """Spell a count, as a word if it is small."""
    words = _NUMBERS.split()
    return words[count] if count < len(words) else f"{count:,}"


def counted(count: int, noun: str) -> str:
    """Spell a count with its noun, as in `3 instances`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[str], last: str = "and") -> str:
    """Join items as in `a, b and c`."""
    *others, final = list(items) or [""]
    return f"{', '.join(others)} {last} {final}" if others else final
