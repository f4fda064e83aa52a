"""Which moves a shop is offered, and how often. The shares follow what each move achieves there."""

import numpy as np

from batchshop.arrays import Ints, Records, record
from batchshop.methods.search.batches.moves import kinds
from batchshop.methods.search.batches.moves.follow import BACK, JOIN, TOGETHER
from batchshop.methods.search.batches.state import State
from batchshop.methods.search.structure import can_batch

# A move starts at one of `stages` stages from `stage`. It is repeated at no other stage, at all, or
# at those on one side. `yield_` sums how far its accepted trials changed the cost.
MOVE = record("share work yield_", "kind stage stages extent follow")
HERE, ALL, ONWARD, UP_TO = range(4)
# A longer line has its stages in this many groups.
GROUPS = 4
DRAWS = 2048

# The first shares: (alone, at all stages, with the later stages following).
SHARES = {
    kinds.SHIFT: (5, 5, 3),
    kinds.SWAP: (5, 5, 3),
    kinds.SWAP_JOBS: (30, 10, 2),
    kinds.MOVE_JOB: (5, 5, 3),
    kinds.SPLIT: (1, 1, 1),
    kinds.MERGE: (1, 1, 1),
    kinds.SHIFT_AND_FILL: (10, 0, 10),
    kinds.SWAP_AND_FILL: (10, 0, 10),
    kinds.RETIME: (5, 0, 8),
    kinds.OPEN: (3, 0, 4),
    kinds.CLOSE: (3, 0, 4),
    kinds.SHIFT_RUN: (2, 0, 1),
    kinds.JOIN_RUN: (3, 0, 2),
    kinds.PIN: (5, 0, 1),
    kinds.REGROUP: (0, 0, 3),
}
REFILLING = (kinds.SHIFT_AND_FILL, kinds.SWAP_AND_FILL, kinds.RETIME, kinds.OPEN, kinds.CLOSE)
WITHOUT_BATCHING = (kinds.SHIFT, kinds.SWAP, kinds.SHIFT_RUN, kinds.JOIN_RUN, kinds.PIN)
# How much of its record a move keeps at each look, and the bounds on what that does to its share.
MEMORY, LEAST, MOST = 0.9, 0.15, 4.0


def menu_for(state: State) -> Records:
    shop, count = state.shop, len(state.stages)
    operations = state.operations[1:].reshape(count, -1)
    shared = np.bincount(shop.family).max() > 1
    setups = bool(shop.recipes["setup"].any() or shop.changeovers.any())
    visited = operations["time"].max(axis=1)
    batching = can_batch(shop)
    rows = []
    for group in np.array_split(np.arange(count), min(count, GROUPS)):
        first, last = int(group[0]), int(group[-1])
        for kind, (alone, everywhere, followed) in SHARES.items():
            useless = (
                not visited[group].any(),
                not batching and kind not in WITHOUT_BATCHING,
                kind == kinds.JOIN_RUN and not (setups and shared),
                kind == kinds.PIN and state.ALIKE,
                kind == kinds.REGROUP and last == 0,
            )
            ways: list[tuple[float, int, int]] = [(alone, HERE, 0)]
            if count > 1:
                ways += [(everywhere, ALL, 0)]
            if last > 0 and first < count - 1:
                ways += [(everywhere / 3, ONWARD, 0), (everywhere / 3, UP_TO, 0)]
            onward = first < count - 1 or kind == kinds.REGROUP
            follows = [TOGETHER, *[JOIN] * bool(batching)] if onward else []
            ways += [(followed, HERE, follow) for follow in follows]
            if last > 0 and kind != kinds.REGROUP:
                ways += [(followed / 2, HERE, BACK | follow) for follow in follows[-1:] or [0]]
            rows += [
                (share, 0, 0, kind, first, len(group), extent, follow)
                for share, extent, follow in ways
                if share and not any(useless)
            ]
    menu = np.array(rows, MOVE)
    # Refilling takes a batch's length as given, so it misjudges jobs with times of their own.
    own = shop.lots["own_times"].mean() if len(shop.lots) else 0.0
    menu["share"] *= np.where(
        np.isin(menu["kind"], REFILLING), 1.02 - own, 1 + 2 * own * (menu["kind"] == kinds.MOVE_JOB)
    )
    return menu


def draws(menu: Records) -> Ints:
    """Rows of the menu, each as often as it is now to be tried. The record of each then fades."""
    work, achieved = menu["work"], menu["yield_"]
    mean = achieved.sum() / max(work.sum(), 1)
    doubt = 0.2 * work.mean() + 1
    factor = (achieved + mean * doubt) / (work + doubt) / mean if mean else 1.0
    shares = np.cumsum(menu["share"] * np.clip(factor, LEAST, MOST))
    work *= MEMORY
    achieved *= MEMORY
    return np.searchsorted(shares, (np.arange(DRAWS) + 0.5) / DRAWS * shares[-1])
