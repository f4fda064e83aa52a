"""A shop in whole numbers, with every rounding in the direction that keeps a bound valid.

Where one step divides all the times, nothing is lost. Otherwise each moment t of a schedule stands
for the tick ⌊t / step⌋. That keeps the order of any two moments, and a length p spans ⌊p / step⌋
ticks or one more. So every real schedule is one of the model, at no higher cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, kernel
from batchshop.methods import machines
from batchshop.methods.exact.bounds import alone_in, fewest_batches, grace
from batchshop.methods.proving import EPSILON, durations
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays, times_of

# CP-SAT's sums must fit in 63 bits.
MOST_TICKS = 2**32
MOST_SIZE = 2**30
MOST_COST = 2**60
FINEST_COST = 2**30  # units in the least of the objective's coefficients
# Decimals, also of hours or days that were given in minutes or seconds.
SCALES = sorted(base * 10.0**power for base in (1, 864) for power in range(15))
# The model's yes-or-no choices: in all, and for each second that is left.
MOST_CHOICES = 150_000
CHOICES_A_SECOND = 3000


class Scale(NamedTuple):
    step: float
    exact: bool

    def below(self, values: ArrayLike) -> Ints:
        return self._whole(np.floor(np.divide(values, self.step) * (1 - EPSILON)), values)

    def above(self, values: ArrayLike) -> Ints:
        return self._whole(np.ceil(np.divide(values, self.step) * (1 + EPSILON)), values)

    def _whole(self, rounded: Floats, values: ArrayLike) -> Ints:
        return (np.rint(np.divide(values, self.step)) if self.exact else rounded).astype(np.int64)


class StageTicks(NamedTuple):
    """One stage, for the jobs that visit it. Families count among those jobs' only."""

    jobs: Ints  # by family, then the longest first
    family: Ints  # [job]
    size: Ints  # [job]
    head: Ints  # [job]: it starts no sooner
    wait: Ints  # [job]: the longest that it may wait
    since: Ints  # [job]: when it began to wait, if this is its first stage and `waits`
    latest: Ints  # [job]: and its last start then
    time: Ints  # [machine, job]; 0 if it may not use the machine
    capacity: Ints  # [machine, family]
    free: Ints  # [machine]
    first_setup: Ints  # [machine, family]
    setup: Ints  # [from, to]
    down: list[Ints]  # [machine][span, from or to]
    fewest: Ints  # [family]: batches
    buffer: float


class Costs(NamedTuple):
    """A value is at least `offset` + `unit` × the sum of these weights times their measures."""

    unit: float
    offset: float
    delays: list[tuple[int, int, int]]  # a job, the tick from which it pays, and its weight
    deadlines: list[tuple[int, int]]  # a job, and the last tick at which it is on time
    makespan: int
    late_jobs: int
    batches: int


class Ticks(NamedTuple):
    stages: list[StageTicks]
    waits: list[bool]  # [job]: it already waits in front of its first stage
    horizon: int
    play: int  # by how many ticks a batch may outlast its time
    costs: Costs
    exact: bool  # nothing was rounded, so the model's optimum is the shop's


def in_ticks(shop: Arrays, objective: Objective, seconds: float) -> Ticks | None:
    """None if the model is too large for the time, or its times differ too much to be counted."""
    if _choices(shop) > min(MOST_CHOICES, CHOICES_A_SECOND * (seconds + 1)):
        return None
    stages = [_tables(shop, s) for s in range(len(shop.machines))]
    clock = _Clock(shop, stages, objective)
    if min(stage.time[stage.time > 0].min(initial=np.inf) for stage in stages) < clock.scale.step:
        return None
    alone = alone_in(shop)
    # The heads are sums, whose rounding must not carry them past a tick.
    heads = Scale(clock.scale.step, False).below(np.maximum(alone.head - clock.blur, 0))
    fewest = fewest_batches(shop, alone).astype(np.int64)
    costs, exact = _costs(shop, objective, clock)
    counted = [_count(shop, s, stage, clock, heads[s], fewest[s]) for s, stage in enumerate(stages)]
    waits = (clock.since < np.inf).tolist()
    play = int(not clock.scale.exact)
    return Ticks(counted, waits, clock.horizon, play, costs, exact and not play)


def fit_scale(values: Floats, blur: ArrayLike, finest: float) -> Scale:
    """The largest step that divides all the values, to within their `blur`; else the finest."""
    for scale in SCALES:
        whole = np.rint(values * scale)
        if abs(whole).max(initial=0) >= 2**53:
            break
        if np.all(abs(values * scale - whole) <= np.multiply(blur, scale)):
            step = float(np.gcd.reduce(whole.astype(np.int64))) / scale
            return Scale(step, True) if step >= finest else Scale(finest, False)
    return Scale(finest, False)


class _Tables(NamedTuple):
    """A stage's rules in real numbers, laid out as in StageTicks."""

    jobs: Ints
    families: Ints
    size: Floats
    time: Floats
    capacity: Floats
    free: Floats
    first_setup: Floats
    setup: Floats


class _Clock:
    """Ticks count from the first release. Limits that cannot matter do not decide the step."""

    def __init__(self, shop: Arrays, stages: list[_Tables], objective: Objective) -> None:
        self.origin = float(shop.release.min())
        setup = max(max(s.setup.max(initial=0), s.first_setup.max(initial=0)) for s in stages)
        self.first = self.origin - setup
        self.last = _last_end(shop, stages, setup)
        self.since = shop.since if len(shop.since) else np.full(len(shop.family), np.inf)
        due = shop.due if objective.twt or objective.late_jobs else np.empty(0)
        moments = np.r_[shop.release, due, shop.units["free_at"], shop.down.ravel()]
        moments = moments[(moments >= self.first) & (moments < self.last)]
        moments = np.r_[moments, self.since[self.since < np.inf]]
        waits = shop.recipes["max_wait"]
        lengths = np.r_[durations(shop), waits[waits < self.last - moments.min()]]
        self.scale = fit_scale(
            np.r_[moments - self.origin, lengths],
            2 * EPSILON * np.r_[np.full(len(moments), abs(moments).max()), lengths],
            (self.last - self.first) / MOST_TICKS,
        )
        self.blur = 2 * EPSILON * self.last * (1 + len(stages))
        self.horizon = int(self.scale.above(self.last - self.origin)) + 1

    def tick(self, moments: ArrayLike) -> Ints:
        """For moments before or after all that happens, any such tick serves."""
        inside = np.clip(moments, self.first - self.scale.step, self.last + 2 * self.scale.step)
        return self.scale.below(inside - self.origin)


def _choices(shop: Arrays) -> int:
    """About how many there are: of machines, of leaders, of order, and of setups."""
    count = 0
    for s, times in enumerate(times_of(shop)):
        sizes = np.bincount(shop.family[times > 0]).astype(float)
        jobs, fleet = sizes.sum(), int(shop.machines[s])
        count += int(jobs * (4 + fleet) + (sizes**2).sum() / 2 + jobs**2 / 10)
        if len(shop.line) and (shop.line[s]["changeovers"] >= 0 or shop.recipes[s]["setup"].any()):
            count += int(fleet * jobs**2)
    return count + len(shop.down)


def _tables(shop: Arrays, s: int) -> _Tables:
    times = times_of(shop)[s]
    jobs = np.lexsort((-times, shop.family))
    jobs = jobs[times[jobs] > 0]
    families = np.unique(shop.family[jobs])
    m, n, f = shop.machines[s], len(jobs), len(families)
    shapes = (n,), (m, n), (m, f), (m,), (m, f), (f, f)
    tables = _Tables(jobs, families, *(np.zeros(shape) for shape in shapes))
    _look_up(shop, s, tables)
    return tables


@kernel
def _look_up(shop: Arrays, s: int, tables: _Tables) -> None:
    shop = by_reference(shop)
    for f, family in enumerate(tables.families):
        for h, held in enumerate(tables.families):
            tables.setup[h, f] = machines.setup_time(shop, s, held, family)
    for m in range(shop.machines[s]):
        tables.free[m], held = machines.first_state(shop, s, m)
        for f, family in enumerate(tables.families):
            tables.capacity[m, f] = machines.capacity(shop, s, m, family)
            tables.first_setup[m, f] = machines.setup_time(shop, s, held, family)
        for j, job in enumerate(tables.jobs):
            tables.size[j], time = machines.job_size(shop, job), machines.job_time(shop, s, m, job)
            if time < np.inf and tables.size[j] <= machines.capacity(shop, s, m, shop.family[job]):
                tables.time[m, j] = time


def _last_end(shop: Arrays, stages: list[_Tables], setup: float) -> float:
    """Some optimum ends by this time.

    Take a stretch after the last release in which every machine is up, and that could hold all the
    work in a row. What a schedule does from there on fits in it, once the times at which the whole
    shop stands still are cut out. That lengthens no wait and delays no end.
    """
    work = sum(stage.time.max(axis=0).sum() + setup * len(stage.jobs) for stage in stages)
    begin = max(shop.release.max(), shop.units["free_at"].max(initial=0))
    for since, until in sorted(shop.down.tolist()):
        if since <= begin + work:
            begin = max(begin, until)
    return float(begin + work)


def _count(
    shop: Arrays, s: int, stage: _Tables, clock: _Clock, heads: Ints, fewest: Ints
) -> StageTicks:
    jobs, scale, wait, buffer = stage.jobs, clock.scale, np.full(len(stage.jobs), np.inf), np.inf
    down = [np.empty((0, 2))] * shop.machines[s]
    if len(shop.line):
        wait, buffer = shop.recipes["max_wait"][s, shop.family[jobs]], shop.line[s]["buffer"]
        units = shop.units[shop.line[s]["first"] :][: shop.machines[s]]
        down = [shop.down[unit["first_down"] : unit["last_down"]] for unit in units]
    room = np.minimum(stage.capacity * (1 + 1e-9), 2 * stage.size.sum())
    sizes = fit_scale(stage.size, 2 * EPSILON * stage.size, room.max(initial=1) / MOST_SIZE)
    return StageTicks(
        jobs,
        np.searchsorted(stage.families, shop.family[jobs]),
        sizes.below(stage.size),
        np.maximum(heads[jobs], clock.tick(shop.release[jobs])),
        np.where(
            wait < clock.last - clock.origin,
            scale.above(np.minimum(wait, clock.last - clock.origin)),
            clock.horizon,
        ),
        clock.tick(clock.since[jobs]),
        clock.tick(clock.since[jobs] + wait) + (not scale.exact),
        scale.below(stage.time),
        np.floor(room / sizes.step).astype(np.int64),
        clock.tick(stage.free),
        scale.below(stage.first_setup),
        scale.below(stage.setup),
        [clock.tick(d[(d[:, 1] > clock.first) & (d[:, 0] < clock.last)]) for d in down],
        fewest[stage.families],
        buffer,
    )


def _costs(shop: Arrays, objective: Objective, clock: _Clock) -> tuple[Costs, bool]:
    """The objective in whole weights, and whether it is exactly the checker's."""
    scale, jobs = clock.scale, np.arange(len(shop.family))
    due = np.maximum(shop.due, shop.release)
    offset = objective.twt * shop.weight @ np.maximum(shop.release - shop.due, 0)
    job, since = np.r_[jobs, jobs], np.r_[due, shop.release]
    rate = np.r_[objective.twt * shop.weight, objective.flow_time * shop.weight] * scale.step
    paying = (rate > 0) & (since < clock.last)
    rates = np.r_[
        rate[paying], objective.makespan * scale.step, objective.late_jobs, objective.batches
    ]
    most = rates[:-2].sum() * clock.horizon + rates[-2:].sum() * times_of(shop).size
    least = rates[rates > 0].min(initial=1.0)
    units = fit_scale(rates, 4 * EPSILON * rates, max(most / MOST_COST, least / FINEST_COST))
    *weights, makespan, late_jobs, batches = units.below(rates).tolist()
    ticks = scale.above(since[paying] - clock.origin).tolist()
    sharp = scale.exact and grace(shop) < scale.step / 2
    last = clock.tick(shop.due) if sharp else clock.tick(shop.due + grace(shop)) + 1
    costs = Costs(
        units.step,
        float(offset + objective.makespan * clock.origin),
        list(zip(job[paying].tolist(), ticks, weights, strict=True)),
        list(enumerate(last.tolist())) if late_jobs else [],
        makespan,
        late_jobs,
        batches,
    )
    return costs, units.exact and (sharp or not objective.late_jobs)
