"""The errors that batchshop raises on purpose, and the wording that they share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import islice

MOST_SHOWN = 50
MOST_COMPARED = 2_000


class InputError(ValueError):
    """A file, a config or an argument is wrong. The message names the place and the cause."""


class InfeasibleSchedule(ValueError):
    """A schedule breaks the rules of the shop. `violations` holds a sentence for each breach."""

    def __init__(self, violations: Sequence[str], subject: str = "the schedule") -> None:
        super().__init__(list(violations), subject)
        self.violations = list(violations)
        self.subject = subject

    def __str__(self) -> str:
        return listing(f"{self.subject} is infeasible", self.violations)


def listing(heading: str, faults: Sequence[str]) -> str:
    """One message for any number of faults."""
    if len(faults) == 1:
        return f"{heading}: {faults[0]}"
    lines = [f"{heading}: {len(faults):,} faults", *(f"  {fault}" for fault in faults[:MOST_SHOWN])]
    if len(faults) > MOST_SHOWN:
        lines.append(f"  and {len(faults) - MOST_SHOWN:,} more")
    return "\n".join(lines)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    choices = list(islice(choices, MOST_COMPARED))
    lowered = {choice.lower(): choice for choice in reversed(choices)}
    if nearest := get_close_matches(str(word).lower()[:100], lowered, n=1):
        return f"did you mean {lowered[nearest[0]]!r}?"
    more = " …" if len(choices) > MOST_SHOWN else ""
    return f"choose from {', '.join(choices[:MOST_SHOWN])}{more}" if choices else "there are none"
