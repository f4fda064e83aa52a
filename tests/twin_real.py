"""The rule for real shops as docs/methods.md states it: no trees, no bounds, copies for trials."""

import math
from copy import copy
from dataclasses import dataclass, field
from statistics import fmean

from batchshop import Machine
from batchshop.problem.parts import route

INF = math.inf


def later(time, other):
    return time > other + 1e-8


def log_sum(values):
    top = max(values)
    return top if top == -INF else top + math.log(sum(math.exp(value - top) for value in values))


class Shop:
    """The rules of docs/shops.md, from the public classes. Jobs are positions."""

    def __init__(self, instance):
        self.stages, self.jobs = instance.stages, instance.jobs
        self.families = list(instance.families)
        self.fleets = [stage.fleet or [Machine()] * stage.machines for stage in self.stages]
        self.routes = [route(job, instance.families) for job in self.jobs]

    def room(self, s, m, family):
        stage = self.stages[s]
        own = self.fleets[s][m].batch_size or stage.batch_size
        return min(own, (stage.batch_sizes or {}).get(family, INF)) * (1 + 1e-10)

    def time(self, s, m, jobs):
        """Of a batch; infinite if the machine cannot run it."""
        machine, family, times = self.fleets[s][m], self.jobs[jobs[0]].family, []
        for j in jobs:
            tied = set(self.jobs[j].machines or ()) & {other.name for other in self.fleets[s]}
            if tied and machine.name not in tied:
                return INF
            own = not self.jobs[j].times and (machine.times or {}).get(family)
            times.append(own or self.routes[j][s])
        barred = machine.families is not None and family not in machine.families
        return INF if barred or self.load(jobs) > self.room(s, m, family) else max(times)

    def load(self, jobs):
        return sum(self.jobs[j].size for j in jobs)

    def setup(self, s, held, family):
        usual = 0 if held == family else (self.stages[s].setups or {}).get(family, 0)
        return (self.stages[s].changeovers or {}).get(held, {}).get(family, usual)

    def start(self, s, m, free, setup, ready, time):
        start = max(free + setup, ready)
        for begin, end in self.fleets[s][m].down:
            if end + setup > start and later(start + time, begin):
                start = end + setup
        return start

    def limit(self, s, j):
        wait = self.stages[s].max_wait
        wait = wait.get(self.jobs[j].family) if hasattr(wait, "get") else wait
        return 0 if self.stages[s].buffer == 0 else INF if wait is None else wait

    def buffer(self, s):
        places = self.stages[s].buffer
        return INF if places is None or places >= len(self.jobs) else places

    def visits(self, j):
        return [s for s, time in enumerate(self.routes[j]) if time]

    def blocks(self):
        tied = set()
        for j in range(len(self.jobs)):
            for before, s in zip(self.visits(j), self.visits(j)[1:], strict=False):
                if self.limit(s, j) < INF or self.buffer(s) < INF:
                    tied |= set(range(before + 1, s + 1))
        firsts = [s for s in range(len(self.stages)) if s not in tied]
        return map(range, firsts, [*firsts[1:], len(self.stages)])

    def first_dates(self):
        dates, finite = {}, [job.due for job in self.jobs if job.due < INF]
        work = sum(time or 0 for times in self.routes for time in times)
        horizon = max(finite + [job.release for job in self.jobs]) + work
        for j, job in enumerate(self.jobs):
            due = job.due if job.due < INF else horizon if finite else job.release
            times = [self.routes[j][s] for s in self.visits(j)]
            slack = max(due - job.release - sum(times), 0)
            for k, s in enumerate(self.visits(j), 1):
                share = job.release + sum(times[:k]) + slack * k / len(times)
                dates[s, j] = due if k == len(times) else share
        return dates


@dataclass
class Unit:
    free: float
    turn: float
    held: str | None
    deferred: bool = False


@dataclass
class Batch:
    machine: int
    start: float
    time: float
    jobs: list
    on_trial: bool = True


@dataclass
class Bookings:
    """Of one stage. `leaving` holds the starts of the jobs that wait in its buffer."""

    units: list
    batches: list = field(default_factory=list)
    leaving: list = field(default_factory=list)

    def copied(self):
        batches = [Batch(b.machine, b.start, b.time, [*b.jobs], False) for b in self.batches]
        return Bookings(list(map(copy, self.units)), batches, [*self.leaving])

    def book(self, m, family, start, time, jobs):
        unit = self.units[m]
        unit.free, unit.turn, unit.held = start + time, start + time, family
        self.batches.append(Batch(m, start, time, jobs))

    def gate(self, places):
        return sorted(self.leaving)[-places] if 0 < places <= len(self.leaving) else -INF


class Clock:
    """One stage's choices, among the jobs that enter there."""

    def __init__(self, run, s, jobs, ready):
        self.run, self.shop, self.s, self.ready = run, run.shop, s, ready
        self.all, self.remaining, self.now, self.resume = jobs, list(jobs), 0.0, INF
        self.most_kept = {}
        self.p = {j: self.shop.routes[j][s] for j in jobs}
        families = {self.shop.jobs[j].family for j in jobs}
        helds = [None, *families] if self.shop.stages[s].changeovers else [None]
        setups = [self.shop.setup(s, a, b) for a in helds for b in families if a != b]
        self.setup_scale = sum(setups) and math.sqrt(fmean(setups) * fmean(self.p.values())) / 2

    def advance(self, units):
        m = min(range(len(units)), key=lambda m: units[m].turn)
        self.now = max(self.now, units[m].turn)
        if not self.seen():
            self.now = min(self.ready[j] for j in self.remaining)
        return m

    def seen(self):
        return [j for j in self.remaining if self.ready[j] <= self.now + self.run.window]

    def coming(self):
        return set(self.remaining) - set(self.seen())

    def index(self, j, start, time=None):
        job, time = self.shop.jobs[j], time or self.p[j]
        if self.run.method in ("edd", "fifo"):
            return -job.due if self.run.method == "edd" else -self.ready[j]
        slack = max(self.run.dates[self.s, j] - time - self.now + max(start - self.now, 0), 0)
        scale = self.run.look_ahead * fmean(self.p[other] for other in self.remaining)
        return math.log(job.weight / time) - slack / scale if job.weight else -INF

    def complete(self, jobs):
        return max(self.now, *(self.ready[j] for j in jobs))

    def timed(self, m, unit, jobs, need=-INF):
        time = self.shop.time(self.s, m, jobs)
        setup = self.shop.setup(self.s, unit.held, self.shop.jobs[jobs[0]].family)
        ready = max(self.complete(jobs), need - time)
        return self.shop.start(self.s, m, unit.free, setup, ready, time), time, setup

    def batches(self, m, family):
        """In order of preference on a tie."""
        shop, s, by_batch = self.shop, self.s, "batc" in self.run.method
        own = [j for j in self.all if shop.jobs[j].family == family]
        able = [j for j in self.seen() if j in own and shop.time(s, m, [j]) < INF]
        if not able:
            return
        count = int(2 * shop.room(s, m, family) / (shop.load(own) / len(own)) + 1e-6) or 1
        count = min(count, self.most_kept.get(family, INF))
        kept = sorted(able, key=lambda j: -self.index(j, self.ready[j]))
        kept = kept[: max(count, self.run.threshold) if by_batch else count]
        for start in sorted({self.complete([j]) for j in kept}) if by_batch else [INF]:
            here = sorted(j for j in kept if self.ready[j] <= start)
            batch, shorter = [], []
            for j in sorted(here, key=lambda j: -self.index(j, start)) if by_batch else kept:
                if shop.time(s, m, [*batch, j]) < INF:
                    if by_batch and batch and shop.time(s, m, [j]) > shop.time(s, m, batch):
                        shorter.insert(0, batch)
                    batch = [*batch, j]
            yield from (batch, *shorter)

    def worth(self, m, jobs, time, setup):
        """A value, and a rank that breaks ties."""
        family, start = self.shop.jobs[jobs[0]].family, self.complete(jobs)
        charge = setup / self.setup_scale if self.setup_scale else 0
        if "batc" not in self.run.method:
            value = self.index(jobs[0], self.ready[jobs[0]], self.shop.time(self.s, m, jobs[:1]))
            return value - charge * (self.run.method == "atc"), -jobs[0]
        if self.run.method == "wait_batc":
            charge += math.log1p((start - self.now) / time)
        fullness = self.shop.load(jobs) / self.shop.room(self.s, m, family)
        value = math.log(fullness) + log_sum([self.index(j, start, time) for j in jobs])
        return value - charge, -self.shop.families.index(family)

    def choose(self, m, units):
        """A machine and its batch, or None if the machine has to wait."""
        unit, offers, resume = units[m], [], INF
        for jobs in (jobs for family in self.shop.families for jobs in self.batches(m, family)):
            start, time, setup = self.timed(m, unit, jobs)
            if start > max(unit.free + setup, self.complete(jobs)) and start - setup > self.now:
                resume = min(resume, start - setup)
            else:
                offers.append((self.worth(m, jobs, time, setup), jobs))
        if not offers:
            able = [self.ready[j] for j in self.coming() if self.shop.time(self.s, m, [j]) < INF]
            unit.turn = resume if resume < INF else min(able, default=INF)
            unit.free = resume if resume < INF else unit.free
            return None
        jobs = max(offers, key=lambda offer: offer[0])[1]

        def finish(other):
            start, time, setup = self.timed(other, units[other], jobs)
            return round(start + time, 8), setup, other != m

        idle = [k for k, other in enumerate(units) if other.free <= self.now]
        return min((k for k in idle if self.shop.time(self.s, k, jobs) < INF), key=finish), jobs


class Pass:
    def __init__(self, shop, method, dates, window, look_ahead, threshold):
        self.shop, self.method, self.dates = shop, method, dates
        self.window, self.look_ahead, self.threshold = window, look_ahead, threshold
        self.booked = {}
        for block in shop.blocks():
            self.clear(block)
            for s in block:
                self.dispatch([s])
            if not all(map(self.keeps_limits, block)):
                self.clear(block)
                self.dispatch(block)

    def clear(self, block):
        for s in block:
            fleet = self.shop.fleets[s]
            self.booked[s] = Bookings([Unit(m.free_at, m.free_at, m.family) for m in fleet])

    def batch_of(self, s, j, booked=None):
        return next(batch for batch in (booked or self.booked)[s].batches if j in batch.jobs)

    def arrival(self, s, j, booked=None):
        """None if the job starts here."""
        if before := [u for u in self.shop.visits(j) if u < s]:
            batch = self.batch_of(before[-1], j, booked)
            return batch.start + batch.time
        return None

    def keeps_limits(self, s):
        jobs = [j for batch in self.booked[s].batches for j in batch.jobs if self.arrival(s, j)]
        waits = {j: (self.arrival(s, j), self.batch_of(s, j).start) for j in jobs}
        places = self.shop.buffer(s)
        return not any(
            later(start, arrival + self.shop.limit(s, j))
            or sum(a <= arrival and later(b, arrival) for a, b in waits.values()) > places
            for j, (arrival, start) in waits.items()
        )

    def dispatch(self, block):
        shop, clocks = self.shop, []
        for s in reversed(block):
            jobs = [j for j in range(len(shop.jobs)) if s in shop.visits(j)]
            jobs = [j for j in jobs if not any(u < s and u in block for u in shop.visits(j))]
            if jobs:
                ready = {j: self.arrival(s, j) or shop.jobs[j].release for j in jobs}
                clocks.append(Clock(self, s, jobs, ready))
                clocks[-1].advance(self.booked[s].units)
        while clocks := [clock for clock in clocks if clock.remaining]:
            clock = min(clocks, key=lambda clock: clock.now)
            units = self.booked[clock.s].units
            if choice := clock.choose(clock.advance(units), units):
                self.carry(clock, *choice, range(clock.s, block[-1] + 1))
            if clock.remaining:
                clock.advance(self.booked[clock.s].units)

    def carry(self, clock, m, jobs, stages):
        unit, need, trials = self.booked[clock.s].units[m], {}, 0
        unheld, chosen = clock.timed(m, unit, jobs)[0], len(jobs)
        while True:
            booked, gates = self.trial(clock, m, jobs, stages, need)
            if not gates:
                break
            trials += 1
            if trials == 6 and len(jobs) > 1:
                broke = [j for j in jobs[:0:-1] if any((s, j) in gates for s in stages)]
                jobs = [j for j in jobs if j not in (broke[: len(jobs) // 2] or jobs[-1:])]
                need, trials = {}, 0
                continue
            for j in jobs:
                end = -INF
                for s in reversed([s for s in stages if s in self.shop.visits(j)]):
                    batch = self.batch_of(s, j, booked)
                    if end > max(need.get((s, j), -INF), batch.start + batch.time):
                        need[s, j] = end
                    start = batch.start + max(need.get((s, j), -INF) - batch.start - batch.time, 0)
                    end = max(gates.get((s, j), -INF), start - self.shop.limit(s, j))
        start = self.batch_of(clock.s, jobs[0], booked).start
        more = any(clock.ready[j] <= start for j in clock.coming())
        if start > unheld and more and not unit.deferred:
            unit.turn, unit.deferred = start, True
            return
        self.booked, family = booked, self.shop.jobs[jobs[0]].family
        doubled = 2 * clock.most_kept.get(family, INF)
        clock.most_kept[family] = max(2 * len(jobs), 16) if len(jobs) < chosen else doubled
        booked[clock.s].units[m].deferred = False
        clock.remaining = [j for j in clock.remaining if j not in jobs]

    def trial(self, clock, m, jobs, stages, need):
        """The bookings, and for each broken limit the arrival that the buffer asks for."""
        shop, first, gates = self.shop, clock.s, {}
        booked = self.booked | {s: self.booked[s].copied() for s in stages}
        end = max(need.get((first, j), -INF) for j in jobs)
        start, time, _ = clock.timed(m, booked[first].units[m], jobs, end)
        booked[first].book(m, shop.jobs[jobs[0]].family, start, time, [*jobs])
        for s in stages[1:]:
            arrive = {j: self.arrival(s, j, booked) for j in jobs if s in shop.visits(j)}
            ends = {j: need.get((s, j), -INF) for j in arrive}
            order = sorted(arrive, key=lambda j: max(arrive[j], ends[j] - shop.routes[j][s]))
            for j in order:
                self.place(s, j, booked[s], arrive[j], ends[j])
            for j in order:
                start = self.batch_of(s, j, booked).start
                gate = min(booked[s].gate(shop.buffer(s)), start)
                if later(start, arrive[j] + shop.limit(s, j)) or later(gate, arrive[j]):
                    gates[s, j] = max(gate, arrive[j])
                elif later(start, arrive[j]):
                    booked[s].leaving.append(start)
        return booked, gates

    def place(self, s, j, booked, arrival, need):
        shop, family, options = self.shop, self.shop.jobs[j].family, []
        for batch in [b for b in booked.batches if shop.jobs[b.jobs[0]].family == family][-8:]:
            m, start = batch.machine, batch.start
            time = shop.time(s, m, [*batch.jobs, j])
            may_grow = batch.on_trial and booked.units[m].free == start + batch.time
            fits = time == batch.time or (
                time < INF and may_grow and shop.start(s, m, start, 0, start, time) == start
            )
            if fits and not later(arrival, start) and not later(need, start + time):
                options.append(((round(start + time, 8), -1, 0), m, start, time, batch))
        for m, unit in enumerate(booked.units):
            if (time := shop.time(s, m, [j])) < INF:
                setup = shop.setup(s, unit.held, family)
                start = shop.start(s, m, unit.free, setup, max(arrival, need - time), time)
                rank = round(start + time, 8), setup, -shop.room(s, m, family)
                options.append((rank, m, start, time, None))
        _, m, start, time, batch = min(options, key=lambda option: option[0])
        if not batch:
            booked.book(m, family, start, time, [j])
            return
        batch.jobs.append(j)
        if time > batch.time:
            batch.time, booked.units[m].free, booked.units[m].turn = time, *[start + time] * 2


def twt(instance, method, window, look_ahead, threshold, max_passes):
    shop, values = Shop(instance), []
    dates = shop.first_dates()
    for _ in range(max_passes if method in ("iterative_batc", "wait_batc") else 1):
        done = Pass(shop, method, dates, window if "batc" in method else 0, look_ahead, threshold)
        ends = [done.arrival(INF, j) for j in range(len(shop.jobs))]
        values.append(
            sum(
                job.weight * max(end - job.due, 0) for job, end in zip(shop.jobs, ends, strict=True)
            )
        )
        if len(values) > 1 and abs(values[-1] - values[-2]) <= 1e-9:
            break
        for j, job in enumerate(shop.jobs):
            for s, following in zip(shop.visits(j), shop.visits(j)[1:], strict=False):
                if job.due < INF:
                    dates[s, j] = done.batch_of(following, j).start
    return min(values)
