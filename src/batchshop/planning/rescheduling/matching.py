"""Find the stages and steps of an earlier plan in a shop whose stages or routes have changed."""

from collections.abc import Sequence
from itertools import product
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

    The two lists are aligned in order, as by Needleman and Wunsch (1970). Two steps can be paired
    only if they are at the same stage. A pair scores more if the families agree, and a little more
    if the numbers do. On a tie the earliest steps are paired, since those are the ones that ran.
    """
    old, new = sorted(planned), sorted(route)

    def gain(i: int, j: int) -> int:
        before, after = planned[old[i]], route[new[j]]
        return (20 + 10 * (before == after) + (old[i] == new[j])) * (before[0] == after[0])

    best = [[0] * (len(new) + 1) for _ in range(len(old) + 1)]  # for the steps from i and j on
    for i, j in product(reversed(range(len(old))), reversed(range(len(new)))):
        best[i][j] = max(best[i + 1][j + 1] + gain(i, j), best[i + 1][j], best[i][j + 1])
    found, i, j = {}, 0, 0
    while i < len(old) and j < len(new):
        if gain(i, j) and best[i][j] == best[i + 1][j + 1] + gain(i, j):
            found[old[i]], i, j = new[j], i + 1, j + 1
        elif best[i][j] == best[i + 1][j]:
            i += 1
        else:
            j += 1
    return found
