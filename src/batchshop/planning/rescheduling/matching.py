"""Find the stages and steps of an earlier plan in a shop whose stages or routes have changed."""

from collections.abc import Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import Any

# A step as the stage and the family that it has.
Work = tuple[int, str | None]


def renumbered(numbers: Sequence[Any], today: Sequence[int | None]) -> list[Any]:
    """Replace each old number of a stage by the one that its name has `today`.

    A stage whose name is gone was renamed, and keeps its number, unless another has taken that: it
    then gets 0. Nothing changes if one number stands beside two names, as after an edit by hand.
    """
    new = dict(zip(numbers, today, strict=True))
    if len(new) != len(set(zip(numbers, today, strict=True))):
        return list(numbers)
    taken = set(today)
    return [new[number] or (0 if number in taken else number) for number in numbers]


def matching_steps(planned: dict[int, Work], route: dict[int, Work]) -> dict[int, int]:
    """Map the number of each planned step to its number in today's route, if it is still there.

    Steps keep their numbers unless some were added or removed. They are then paired in order, by
    stage and family where that is possible, and by stage alone between those.
    """
    if all(route.get(step) == work for step, work in planned.items()):
        return {step: step for step in planned}
    old, new = sorted(planned), sorted(route)
    found: dict[int, int] = {}
    for before, after in _stretches([planned[s] for s in old], [route[s] for s in new]):
        stages = [planned[s][0] for s in old[before]], [route[s][0] for s in new[after]]
        for i, j, size in SequenceMatcher(None, *stages, autojunk=False).get_matching_blocks():
            found |= zip(old[before][i : i + size], new[after][j : j + size], strict=True)
    return found


def _stretches(old: Sequence[Hashable], new: Sequence[Hashable]) -> Iterator[tuple[slice, slice]]:
    """Cut two sequences into corresponding stretches, in which they agree or differ throughout."""
    for _, i, end_i, j, end_j in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        yield slice(i, end_i), slice(j, end_j)
