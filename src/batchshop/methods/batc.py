"""The dispatcher: BATC with time window decomposition, as in chapter 6 of the thesis.

Whenever a machine is free, the jobs that are ready within a time window (equation 6.1) are ranked
by the apparent tardiness cost of Vepsalainen and Morton (6.3). Each family keeps its best ones
(6.2), and the batch with the highest batched index of Mönch et al. (6.4) starts. Stage due dates
tie the stages together, and Iterative BATC revises them from pass to pass (section 6.2).

Every dispatching method runs this code under its own `Policy`, which `rules.py` gives. The policy
names the index, so another priority or a user's formula can take the place of 6.3. The code speaks
of operations: a job at one step of its route. Indices are logarithms, since loose due dates would
make them underflow. For the thesis's shop, skip whatever stands under `state.EXTENDED`.

The comparison rules of section 7.1 (EDD, FIFO, random and ATC) judge a batch by its first job.
For them, `Policy.batched` is false.

References
----------
A. P. J. Vepsalainen and T. E. Morton (1987). Priority rules for job shops with weighted tardiness
costs. Management Science 33(8), 1035-1047.

L. Mönch, H. Balasubramanian, J. W. Fowler and M. E. Pfund (2005). Heuristic scheduling of jobs on
parallel batch machines with incompatible job families and unequal ready times. Computers &
Operations Research 32(11), 2731-2750.
"""

import math

import numpy as np

from batchshop.arrays import Table
from batchshop.jit import inline, inner
from batchshop.methods.dispatch import blocks, clock, loading, pruning
from batchshop.methods.dispatch.formula import formula_index
from batchshop.methods.dispatch.loading import latest_ready
from batchshop.methods.dispatch.measures import value_of_pass
from batchshop.methods.dispatch.ranking import LAST, beats, copy, heap_pop, insert
from batchshop.methods.dispatch.starting import start_batch
from batchshop.methods.dispatch.state import (
    ARRIVAL,
    ATC,
    DUE_DATE,
    FORMULA,
    GIVEN,
    Entry,
    Queue,
    Stage,
    State,
)
from batchshop.problem import timing
from batchshop.problem.shop import NONE

# The passes end when the objective repeats to within this.
SAME_VALUE = 1e-9


# The two indices


@inline
def atc_index(log_ratio: float, slack: float, scale: float) -> float:
    """Return the logarithm of equation 6.3: (w / p) exp(−slack⁺ / (k p̄)).

    `log_ratio` is log(w / p), `slack` is d − p − t + (r − t)⁺, and `scale` is k p̄.
    """
    return log_ratio - (slack if slack > 0 else 0.0) / scale


@inner
def batc_index(batch: Table[Entry], size: int, fullness: float) -> float:
    """Return the logarithm of equation 6.4: the batch's fullness times the sum of its indices."""
    top, total = batch[0].value, 0.0
    for member in range(1, size):
        top = batch[member].value if batch[member].value > top else top
    if top == -np.inf or (size == 1 and fullness == 1):
        return top
    for member in range(size):  # the largest term is factored out, so the sum is at least 1
        total += 1.0 if batch[member].value == top else math.exp(batch[member].value - top)
    return top + math.log(fullness * total)


@inline
def index(
    state: State, stage: Stage, machine: int, operation: int, start: float, time: float
) -> float:
    """Return the policy's index of an operation whose batch starts at `start` and takes `time`.

    A fixed priority is stored as a ratio without slack, so 6.3 gives it unchanged.
    """
    if state.policy[0].ranked_by == FORMULA:
        return formula_index(state, stage, machine, operation, start, time)
    own = state.operations[operation]
    log_ratio, on_time_until = own.log_ratio, own.on_time_until
    if state.EXTENDED and time != own.time and state.policy[0].ranked_by == ATC:
        log_ratio += math.log(own.time / time)
        on_time_until += own.time - time
    slack = on_time_until - stage.since_origin + (start - stage.now)
    return atc_index(log_ratio, slack, stage.scale)


# One choice (section 6.1)


@inner
def open_window(state: State, stage: Stage, now: float) -> None:
    """Move the clock t to `now`, and queue the operations ready by t + Δt (equation 6.1)."""
    policy = state.policy[0]
    stage.now, stage.since_origin = now, now - state.run[0].origin
    while stage.arriving and clock.next_arrival(state, stage) <= now + policy.window:
        operation = heap_pop(state.arrivals, stage.first, stage.arriving)
        stage.arriving, stage.in_window = stage.arriving - 1, stage.in_window + 1
        own = state.operations[operation]
        queue = state.queues[own.queue]
        queue.coming, queue.latest_ready = queue.coming - 1, max(queue.latest_ready, own.ready)
        if policy.ranked_by == ARRIVAL:
            own.log_ratio = -own.ready
        pruning.add(state, stage, operation)
    # The running sum drifts by rounding, but the true mean is never below the shortest time.
    stage.mean_time = max(stage.work / stage.remaining, stage.shortest_time)
    stage.scale = policy.look_ahead * stage.mean_time


@inner
def keep_best(state: State, stage: Stage, queue: Queue, machine: int, threshold: int) -> int:
    """List in `state.kept` a family's `threshold` operations of highest index (equation 6.2).

    Each is ranked as if it started at its own ready time. Returns how many there are.
    """
    kept, count, worst, worst_rank = state.kept, 0, -np.inf, LAST
    pruning.list_operations(state, queue)
    while True:
        operation = pruning.next_operation(state, stage, queue, machine, worst, worst_rank)
        if operation == NONE:
            return count
        own = state.operations[operation]
        start = own.ready if own.ready > stage.now else stage.now
        value = index(state, stage, machine, operation, start, own.time)
        if not beats(value, operation, worst, worst_rank):
            continue
        if state.EXTENDED and not loading.can_take(state, stage, machine, operation):
            continue
        count = insert(kept, 0, count, threshold, value, operation)
        if count == threshold:
            worst, worst_rank = kept[count - 1].value, kept[count - 1].item


@inner
def best_batch(
    state: State, stage: Stage, queue: Queue, machine: int, to_beat: float
) -> tuple[float, int]:
    """Put a family's best batch into `state.offer`, and return its index and size.

    No subsets are enumerated. Once a batch's start is fixed, the terms of 6.4 are positive and
    independent, so the best subset is the top B of those ready by then. Each ready time is tried as
    the start, from the latest, and the earliest wins a tie. The size is 0 if there is no batch, and
    may be 0 if none reaches `to_beat`.
    """
    policy, kept = state.policy[0], state.kept
    batch_size, ceiling = loading.batch_size(state, queue, machine), np.inf
    threshold = max(batch_size, policy.threshold) if policy.batched else batch_size
    if not state.EXTENDED and policy.ranked_by != FORMULA:
        # A shortcut, which changes no result. Waiting never raises 6.3, so no batch beats the top B
        # at their own ready times. They are the batch if all are here, or for a comparison rule.
        count = keep_best(state, stage, queue, machine, batch_size)
        ceiling = batc_index(kept, count, float(count)) if policy.batched else kept[0].value
        if pruning.with_margin(ceiling) < to_beat:
            return ceiling, 0
        if not policy.batched or latest_ready(state, stage, kept, count) == stage.now:
            copy(kept, state.offer, count)
            return ceiling, count
        batch_size = count
    count = keep_best(state, stage, queue, machine, threshold)
    best, best_size, start = -np.inf, 0, latest_ready(state, stage, kept, count)
    while True:
        most = count if state.EXTENDED else batch_size
        ranked, earlier, left = rank_at(state, stage, machine, count, start, most)
        if state.EXTENDED:
            ranked = loading.fill(state, queue, machine, ranked, start)
        size = 0
        while size < ranked:
            cuts = state.EXTENDED and policy.batched
            size = loading.next_cut(state, queue, machine, size, ranked) if cuts else ranked
            value = candidate_index(state, stage, queue, machine, size, start)
            if value >= best:
                best, best_size = value, size
                copy(state.candidate, state.offer, size)
        if start == stage.now or not left or not policy.batched:
            return best, best_size
        if pruning.too_few(ceiling, left, batch_size, max(best, to_beat)):
            return best, best_size
        start = earlier


@inner
def rank_at(
    state: State, stage: Stage, machine: int, count: int, start: float, most: int
) -> tuple[int, float, int]:
    """List in `state.candidate` the `most` best of the kept operations, for a batch at `start`.

    Returns how many are listed, the next earlier start to try, and how many are ready by then.
    """
    policy, size, earlier, left = state.policy[0], 0, stage.now, 0
    last_value, last_comer = -np.inf, LAST
    for place in range(count):
        operation, value = state.kept[place].item, state.kept[place].value
        own = state.operations[operation]
        if own.ready > start:
            continue
        if own.ready < start:
            earlier, left = own.ready if own.ready > earlier else earlier, left + 1
            if start > stage.now and policy.batched:
                value = index(state, stage, machine, operation, start, own.time)
        elif last_comer == LAST:
            last_value, last_comer = value, operation
        size = insert(state.candidate, 0, size, most, value, operation)
    if not state.EXTENDED and latest_ready(state, stage, state.candidate, size) < start:
        # None of the best needs so late a start. Under 6.3, an earlier one is then no worse. A
        # formula may reward waiting, so there the job that arrives at this start is taken in.
        if policy.ranked_by != FORMULA:
            return 0, earlier, left
        state.candidate[size - 1].value, state.candidate[size - 1].item = last_value, last_comer
    return size, earlier, left


@inner
def candidate_index(
    state: State, stage: Stage, queue: Queue, machine: int, size: int, start: float
) -> float:
    """Return the index of the first `size` of `state.candidate` as a batch; NaN if it is put off.

    In a basic shop, fullness is taken as the size, since B is the same for all batches.
    """
    policy, batch = state.policy[0], state.candidate
    time, fullness, charge = state.operations[batch[0].item].time, float(size), 0.0
    if state.EXTENDED:
        start = latest_ready(state, stage, batch, size)
        time, load = loading.time_and_load(state, machine, batch, size)
        if loading.is_put_off(state, stage, queue, machine, start, time):
            return np.nan
        fullness = load / timing.capacity(state.shop, machine, queue.family)
        if not policy.batched:  # a comparison rule goes by the batch's first operation
            size, fullness = 1, 1.0
            start = latest_ready(state, stage, batch, size)
            time = timing.processing_time(state.shop, batch[0].item, machine)
        for member in range(size):
            batch[member].value = index(state, stage, machine, batch[member].item, start, time)
        if policy.charges_setup:
            held = state.machines[machine].family
            setup = timing.setup_time(state.shop, stage.number, held, queue.family)
            charge = setup / stage.setup_scale
    if policy.charges_wait:  # this divides by p + (r − t)⁺ in place of p
        charge += math.log1p((start - stage.now) / time)
    return batc_index(batch, size, fullness) - charge


@inner
def choose_batch(state: State, stage: Stage, machine: int) -> int:
    """Put the best batch of any family into `state.chosen`, and return its size, or 0 for none."""
    best, best_rank, best_size, stage.reopens = -np.inf, LAST, 0, np.inf
    pruning.list_queues(state, stage, machine)
    while True:
        number = pruning.next_queue(state, stage, machine, best, best_rank)
        if number == NONE:
            return best_size
        queue = state.queues[number]
        value, size = best_batch(state, stage, queue, machine, best)
        rank = queue.family if state.policy[0].batched else state.offer[0].item
        if size and beats(value, rank, best, best_rank):
            best, best_rank, best_size = value, rank, size
            copy(state.offer, state.chosen, size)


# One pass (section 6.1)


@inner
def dispatch_block(state: State) -> None:
    """Give batches to the machines of one stage, or of a block of them, until none remains."""
    while True:
        number = clock.next_stage(state)
        if number == NONE:
            return
        stage = state.stages[number]
        machine, now = clock.first_free_machine(state, stage)
        if now < np.inf:
            open_window(state, stage, now)
            size = choose_batch(state, stage, machine)
            if size:
                start_batch(state, stage, machine, size)
            elif state.EXTENDED:
                clock.stand_idle(state, stage, machine)
            else:
                raise RuntimeError("no batch was chosen")  # a compiled loop cannot be interrupted
        if state.EXTENDED:
            stage.next_choice = clock.first_free_machine(state, stage)[1]


@inner
def set_stage_due_dates(state: State) -> None:
    """Share each job's slack equally among its steps (section 6.1, step 1).

    A job without a due date is due after all the others could have ended, so it usually goes
    last. If no job has one, each is due at its release.
    """
    shop, run = state.shop, state.run[0]
    earliest, latest, last_due, work = np.inf, 0.0, -np.inf, 0.0
    for number in range(len(shop.jobs)):
        job = shop.jobs[number]
        earliest, latest = min(earliest, job.release), max(latest, job.release)
        last_due = max(last_due, job.due) if job.due < np.inf else last_due
        for operation in range(job.first, job.last + 1):
            work += state.operations[operation].time
    # Large times leave few digits for a share of slack, so they count from the first release.
    run.origin = earliest if earliest > latest - earliest + work else 0.0
    for number in range(len(shop.jobs)):
        job = shop.jobs[number]
        release, due, total = job.release - run.origin, job.due - run.origin, 0.0
        if due == np.inf:
            due = release if last_due == -np.inf else max(last_due, latest) - run.origin + work
        for operation in range(job.first, job.last + 1):
            total += shop.operations[operation].min_wait + state.operations[operation].time
            state.operations[operation].due = release + total
        slack, steps = max(due - release - total, 0.0), job.last - job.first + 1
        for step in range(1, steps):
            state.operations[job.first + step - 1].due += slack * step / steps
        state.operations[job.last].due = due


@inner
def set_priorities(state: State, first_pass: bool) -> None:
    """Work out the parts of each operation's index that stay the same throughout a pass."""
    ranked_by = state.policy[0].ranked_by
    for operation in range(len(state.operations)):
        own, number = state.operations[operation], state.shop.operations[operation].job
        job = state.shop.jobs[number]
        own.on_time_until = own.due - own.time if ranked_by == ATC else -np.inf
        if not first_pass:
            continue
        if ranked_by == ATC:
            ratio = job.weight / own.time
            own.log_ratio = math.log(ratio) if ratio > 0 else -np.inf
        elif ranked_by == GIVEN:
            own.log_ratio = state.priorities[number]
        elif ranked_by == DUE_DATE:
            own.log_ratio = -job.due
        else:  # an arrival is not known yet, and of a formula not even a bound is known
            own.log_ratio = -job.release if ranked_by == ARRIVAL else np.inf


# The passes (section 6.2)


@inner
def revise_stage_due_dates(state: State) -> None:
    """Make each operation due when its job had to be ready for its next start in the last pass."""
    shop = state.shop
    for operation in range(len(state.operations)):
        row = shop.operations[operation]
        if row.next != NONE and shop.jobs[row.job].due < np.inf:
            needed = state.operations[row.next].start - shop.operations[row.next].min_wait
            state.operations[operation].due = needed - state.run[0].origin


@inner
def run_passes(state: State, first: int) -> int:
    """Run the passes of Iterative BATC from number `first` on, and return the best one's number.

    Pass 1 is BATC. They stop when the objective repeats, or at the policy's limit, since they can
    cycle. The best schedule is left in `state.best_start` and `state.best_machine`.
    """
    run, policy = state.run[0], state.policy[0]
    if first == 1:
        run.best_value, run.previous_value, run.best_broken = np.inf, np.inf, LAST
        run.origin, run.bad_operation = 0.0, NONE
        if policy.ranked_by == ATC or policy.ranked_by == FORMULA:
            set_stage_due_dates(state)
    for number in range(first, policy.passes + 1):
        if number > 1:
            revise_stage_due_dates(state)
        set_priorities(state, number == 1)
        blocks.begin_pass(state)
        while blocks.open_next_block(state):
            if not state.EXTENDED and pruning.repeats_a_pass(state, number):
                return run.best_pass
            dispatch_block(state)
        broken, value = value_of_pass(state)
        if broken < run.best_broken or (broken == run.best_broken and value < run.best_value):
            run.best_broken, run.best_value, run.best_pass = broken, value, number
            for operation in range(len(state.operations)):
                state.best_start[operation] = state.operations[operation].start
                state.best_machine[operation] = state.operations[operation].machine
        if abs(value - run.previous_value) <= SAME_VALUE:
            break
        run.previous_value = value
    return run.best_pass
