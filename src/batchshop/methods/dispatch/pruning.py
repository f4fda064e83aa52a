"""Skip the work that cannot change a schedule. A reader of the method can skip this file.

`next_queue` and `next_operation` list a stage's queues and a queue's operations in the window, as
a plain loop would, but leave out those that cannot beat what has been found. That takes a choice
from linear to logarithmic time.

They do so by tournament trees. A node keeps the highest WSPT ratio and the earliest latest start
below it, and no operation there has a higher ATC index than one that had both. With the leaves in
order of urgency, that bound is tight. Each queue has a tree whose leaves are short sorted lists of
operations, and each stage has a tree whose leaves are its queues. A user's formula has no known
bound, so its operations have an infinite ratio, and none is left out.

A tree of n leaves takes 2n places of `nodes`. Its root is at 1, the children of i are at 2i and
2i + 1, and its leaves begin at n.
"""

import math

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.dispatch.loading import candidate_count
from batchshop.methods.dispatch.ranking import LAST, beats, heap_pop, heap_push, insert
from batchshop.methods.dispatch.state import ATC, WALK_DEPTH, Node, Queue, Stage, State
from batchshop.problem import timing
from batchshop.problem.shop import NONE

# A leaf of a queue's tree holds up to this many operations.
LEAF_SIZE = 64
# A stage's tree has up to this many roots, since a look at each costs less than their matches.
ROOTS = 8

_LOGARITHMS = np.log(np.arange(64).clip(1))


@inner
def lay_out_trees(state: State, stage: Stage) -> None:
    """Give a stage's tree and its queues' trees their places in `nodes` and `waiting`."""
    stage.tree = 4 * stage.first
    tree, slot = stage.tree + 2 * stage.queue_count, stage.first
    for number in range(stage.first_queue, stage.first_queue + stage.queue_count):
        queue = state.queues[number]
        queue.tree, queue.leaves = tree, (queue.count + LEAF_SIZE - 1) // LEAF_SIZE
        for leaf in range(queue.leaves):
            state.nodes[tree + queue.leaves + leaf].first = slot + leaf * LEAF_SIZE
        tree, slot = tree + 2 * queue.leaves, slot + queue.count


@inner
def plant_trees(state: State, stage: Stage) -> None:
    """Empty a stage's trees, and give each operation and each queue a leaf, most urgent first."""
    large, stop = stage.queue_count > ROOTS, stage.tree
    for number in range(stage.first_queue, stage.first_queue + stage.queue_count):
        queue = state.queues[number]
        queue.planted = queue.in_window = 0
        large, stop = large | (queue.leaves > 1), queue.tree + 2 * queue.leaves
    for place in range(stage.tree, stop):
        node = state.nodes[place]
        node.log_ratio, node.on_time_until, node.rank = -np.inf, np.inf, LAST
        node.machine_set, node.stop = 0, node.first
    if large:
        scale = state.policy[0].look_ahead * stage.total_time / stage.count
        for place in range(stage.count):
            operation = state.by_stage[stage.first + place]
            own = state.operations[operation]
            slack = own.on_time_until if own.on_time_until > -np.inf else 0.0
            heap_push(state.kept, 0, place, slack / scale - own.log_ratio, operation)
    next_place = stage.queue_count
    for place in range(stage.count):
        operation = state.by_stage[stage.first + place]
        if large:
            operation = heap_pop(state.kept, 0, stage.count - place)
        queue = state.queues[state.operations[operation].queue]
        if not queue.planted:
            queue.place, next_place = next_place, next_place + 1
            state.nodes[stage.tree + queue.place].queue = state.operations[operation].queue
        state.operations[operation].leaf = queue.leaves + queue.planted // LEAF_SIZE
        queue.planted += 1


@inner
def add(state: State, stage: Stage, operation: int) -> None:
    """Let an operation enter its queue."""
    own = state.operations[operation]
    queue = state.queues[own.queue]
    leaf = state.nodes[queue.tree + own.leaf]
    leaf.stop = insert(state.waiting, leaf.first, leaf.stop, LAST, own.log_ratio, operation)
    leaf.on_time_until = min(leaf.on_time_until, own.on_time_until)
    if state.EXTENDED:
        leaf.machine_set |= own.machine_set
    queue.in_window += 1
    _replay(state, stage, queue, own.leaf)


@inner
def remove_chosen(state: State, stage: Stage, size: int) -> None:
    """Take the operations of the chosen batch, which has started, out of their queue."""
    queue, cleaned = state.queues[state.operations[state.chosen[0].item].queue], NONE
    queue.in_window -= size
    for member in range(size):
        place = state.operations[state.chosen[member].item].leaf
        if place == cleaned:
            continue
        leaf, earliest, machines = state.nodes[queue.tree + place], np.inf, 0
        stop = leaf.first + 0
        for slot in range(leaf.first, leaf.stop):
            own = state.operations[state.waiting[slot].item]
            if not own.started:
                state.waiting[stop] = state.waiting[slot]
                stop += 1
                earliest = own.on_time_until if own.on_time_until < earliest else earliest
                if state.EXTENDED:
                    machines |= own.machine_set
        leaf.stop, leaf.on_time_until, leaf.machine_set, cleaned = stop, earliest, machines, place
        _replay(state, stage, queue, place)


@inner
def _replay(state: State, stage: Stage, queue: Queue, place: int) -> None:
    """Carry a change in a leaf up its queue's tree, and then up the stage's."""
    policy, leaf = state.policy[0], state.nodes[queue.tree + place]
    leaf.log_ratio, leaf.rank = -np.inf, LAST
    if leaf.stop > leaf.first:
        leaf.log_ratio, leaf.rank = state.waiting[leaf.first].value, state.waiting[leaf.first].item
    _play_matches(state, queue.tree, place, 1)
    root, node = state.nodes[queue.tree + 1], state.nodes[stage.tree + queue.place]
    node.log_ratio, node.on_time_until = root.log_ratio, root.on_time_until
    node.machine_set, node.rank = root.machine_set, root.rank
    if queue.in_window and policy.batched:
        node.rank = queue.family
        if not state.EXTENDED:
            # By equation 6.4, n jobs have at most n² times the index of the best one.
            size = min(int(state.shop.machines[stage.first_machine].capacity), queue.in_window)
            if size > 1:
                node.log_ratio = with_margin(node.log_ratio + 2 * log_of(size))
    if state.EXTENDED and queue.in_window and policy.ranked_by == ATC:
        _bound_any_batch(state, stage, queue, node)
    _play_matches(state, stage.tree, queue.place, ROOTS)


@inner
def _bound_any_batch(state: State, stage: Stage, queue: Queue, node: Node) -> None:
    """Turn the bound on a queue's best operation into one on its best batch, on any machine.

    It counts a setup, so it does not hold on a machine that is set up for the family.
    """
    factor = queue.speedup
    if state.policy[0].batched:
        most = max(candidate_count(queue, queue.most_capacity), state.policy[0].threshold)
        size = min(queue.in_window, most)
        factor *= size * min(size * queue.largest_size / queue.least_capacity, 1.0)
    if state.policy[0].charges_setup and state.shop.stages[stage.number].changeover_times == NONE:
        setup = timing.setup_time(state.shop, stage.number, NONE, queue.family)
        node.log_ratio -= setup / stage.setup_scale
    node.log_ratio = with_margin(node.log_ratio + math.log(factor))
    spread = max(queue.longest_time - queue.shortest_time, 0.0)
    node.on_time_until -= spread + 1e-15 * abs(node.on_time_until)


@inner
def _play_matches(state: State, tree: int, place: int, roots: int) -> None:
    """Renew the nodes above a leaf, up to the level of the roots."""
    while place >= 2 * roots:
        one, other = state.nodes[tree + place], state.nodes[tree + (place ^ 1)]
        place >>= 1
        node = state.nodes[tree + place]
        winner = other if beats(other.log_ratio, other.rank, one.log_ratio, one.rank) else one
        node.log_ratio, node.rank = winner.log_ratio, winner.rank
        node.on_time_until = min(one.on_time_until, other.on_time_until)
        node.machine_set = one.machine_set | other.machine_set


@inner
def list_queues(state: State, stage: Stage, machine: int) -> None:
    """Begin a walk through a stage's queues, which `next_queue` takes step by step."""
    roots = min(stage.queue_count, ROOTS)
    stage.walk = _stack_nodes(state, stage, stage.tree, roots, roots, 0)
    if state.EXTENDED and state.machines[machine].family != NONE:
        held = state.queue_of[stage.number, state.machines[machine].family]
        if held != NONE:
            entry = state.to_visit[stage.walk]
            entry.value, entry.item = np.inf, state.queues[held].place
            stage.walk += 1


@inner
def next_queue(state: State, stage: Stage, machine: int, to_beat: float, rank: int) -> int:
    """Return a further queue whose best batch might beat a value and a rank, or NONE."""
    while stage.walk:
        stage.walk -= 1
        entry = state.to_visit[stage.walk]
        node = state.nodes[stage.tree + entry.item]
        if not beats(entry.value, node.rank, to_beat, rank):
            continue
        if state.EXTENDED and not node.machine_set & machine_bit(stage, machine):
            continue
        if entry.item >= stage.queue_count:
            return node.queue
        stage.walk = _stack_nodes(state, stage, stage.tree, 2 * entry.item, 2, stage.walk)
    return NONE


@inline
def list_operations(state: State, queue: Queue) -> None:
    """Begin a walk through a queue's operations, which `next_operation` takes step by step."""
    state.to_visit[WALK_DEPTH].item = 1  # the lower half of the table is the stage's stack
    queue.walk, queue.slot, queue.stop_slot = WALK_DEPTH + 1, 0, 0


@inline
def next_operation(
    state: State, stage: Stage, queue: Queue, machine: int, to_beat: float, rank: int
) -> int:
    """Return a further operation whose index might beat a value and a rank, or NONE."""
    while True:
        if queue.slot < queue.stop_slot:
            entry = state.waiting[queue.slot]
            queue.slot += 1
            if beats(entry.value - queue.least_discount, entry.item, to_beat, rank):
                return entry.item
            queue.slot = queue.stop_slot
        if queue.walk == WALK_DEPTH:
            return NONE
        queue.walk -= 1
        place = state.to_visit[queue.walk].item
        node = state.nodes[queue.tree + place]
        if state.EXTENDED and not node.machine_set & machine_bit(stage, machine):
            continue
        discount = _least_discount(stage, node)
        if place >= queue.leaves:
            queue.slot, queue.stop_slot, queue.least_discount = node.first, node.stop, discount
        elif beats(node.log_ratio - discount, node.rank, to_beat, rank):
            queue.walk = _stack_nodes(state, stage, queue.tree, 2 * place, 2, queue.walk)


@inner
def _stack_nodes(state: State, stage: Stage, tree: int, first: int, count: int, height: int) -> int:
    """Stack those of some nodes that hold anything, the best on top, and return the new height."""
    bottom, top, best, best_rank = height, height, -np.inf, LAST
    for place in range(first, first + count):
        node, entry = state.nodes[tree + place], state.to_visit[height]
        bound = node.log_ratio - _least_discount(stage, node)
        entry.value, entry.item = bound, place
        if beats(bound, node.rank, best, best_rank):
            top, best, best_rank = height, bound, node.rank
        height += node.rank != LAST
    if height > bottom:
        one, other = state.to_visit[top], state.to_visit[height - 1]
        one.value, one.item, other.value, other.item = other.value, other.item, best, one.item
    return height


@inline
def _least_discount(stage: Stage, node: Node) -> float:
    """Return what slack takes at least from the logarithm of any index below a node."""
    slack = node.on_time_until - stage.since_origin
    return (slack if slack > 0 else 0.0) / stage.scale


@inline
def machine_bit(stage: Stage, machine: int) -> int:
    """Return the bit that stands for a machine in a set of machines."""
    return 1 << (machine - stage.first_machine) % 62


@inline
def with_margin(bound: float) -> float:
    """Raise a bound by more than any rounding."""
    return bound * (1 + 1e-9 if bound > 0 else 1 - 1e-9) + 1e-9


@inline
def too_few(ceiling: float, count: int, size: int, to_beat: float) -> bool:
    """Tell whether `count` jobs are too few for their index to exceed `to_beat`.

    It is at most `count` ÷ `size` times that of the best full batch, whose logarithm is `ceiling`.
    """
    return with_margin(ceiling + log_of(count) - log_of(size)) < to_beat


@inline
def log_of(count: int) -> float:
    """Return the logarithm of a count, from a table if it is small."""
    return _LOGARITHMS[count] if count < len(_LOGARITHMS) else math.log(count)


@inner
def repeats_a_pass(state: State, number: int) -> bool:
    """Note a pass's starts before the last stage, and tell whether an earlier pass had the same.

    In a basic shop they decide the last stage and every later pass, so nothing new could follow.
    """
    stage = state.run[0].first_stage
    if stage < len(state.stages) - 1:
        return False
    remembered, count = len(state.earlier_starts), state.stages[stage].first
    for other in range(min(number - 1, remembered)):
        place = 0
        while place < count and (
            state.earlier_starts[other, place] == state.operations[state.by_stage[place]].start
        ):
            place += 1
        if place == count:
            return True
    for place in range(count):
        start = state.operations[state.by_stage[place]].start
        state.earlier_starts[(number - 1) % remembered, place] = start
    return False
