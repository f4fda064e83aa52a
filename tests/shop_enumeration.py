"""The optimum of a very small shop with any rules, read from its parts and not from its arrays.

Every sequence of batches on every machine is tried, each timed as early as the rules allow. Where a
buffer overflows, one of the jobs in it must arrive after one of them has left: each pair is tried.
"""

import math
from itertools import combinations, product

from batchshop.problem.objective import parse


def shop_optimum(instance, objective, since=None):
    return _Enumeration(instance, parse(objective), since or {}).best


class _Enumeration:
    def __init__(self, instance, objective, since):
        self.stages, self.jobs, self.families = instance.stages, instance.jobs, instance.families
        self.objective, self.since, self.best = objective, since, math.inf
        times = [time for job in self.jobs for time in self.route(job) if time]
        self.slack = 1e-7 * min(times)
        self.plans = [list(self.sequences(s)) for s in range(len(self.stages))]
        self.extend([], [])

    def route(self, job):
        times = job.times or self.families[job.family]
        return [time if s >= job.first_stage else None for s, time in enumerate(times, 1)]

    def length(self, s, m, batch):
        """None if the machine cannot run these jobs together."""
        stage, jobs = self.stages[s], [self.jobs[j] for j in batch]
        family, machine = jobs[0].family, stage.fleet[m] if stage.fleet else None
        room = (machine and machine.batch_size) or stage.batch_size
        room = min(room, (stage.batch_sizes or {}).get(family, room))
        if any(j.family != family for j in jobs) or sum(j.size for j in jobs) > room * (1 + 1e-9):
            return None
        if machine and machine.families is not None and family not in machine.families:
            return None
        for job in jobs:
            named = {each.name for each in stage.fleet} & set(job.machines or ())
            if named and machine.name not in named:
                return None
        own = machine and (machine.times or {}).get(family)
        return max(self.route(job)[s] if job.times or not own else own for job in jobs)

    def sequences(self, s, left=None, m=0):
        """Lists of (machine, jobs, length), machine by machine."""
        if left is None:
            left = {j for j, job in enumerate(self.jobs) if self.route(job)[s]}
        if not left:
            yield []
        for on, count in product(range(m, self.stages[s].machines), range(1, len(left) + 1)):
            for batch in combinations(sorted(left), count):
                if length := self.length(s, on, batch):
                    for rest in self.sequences(s, left - set(batch), on):
                        yield [(on, batch, length), *rest]

    def extend(self, plan, gates):
        timed = self.time(plan, gates)
        if timed is None:
            return
        starts, arrivals, ends = timed
        if (value := self.value(plan, ends)) >= self.best:
            return
        for s, stage in enumerate(self.stages[: len(plan)]):
            waits = {j: (at, starts[s, j]) for (t, j), at in arrivals.items() if t == s}
            for now, _ in waits.values():
                queue = [j for j, (at, to) in waits.items() if at <= now < to - self.slack]
                if stage.buffer is not None and len(queue) > stage.buffer:
                    for pair in product(queue[: stage.buffer + 1], repeat=2):
                        self.extend(plan, [*gates, (s, *pair)])
                    return
        if len(plan) == len(self.stages):
            self.best = value
        else:
            for batches in self.plans[len(plan)]:
                self.extend([*plan, batches], gates)

    def time(self, plan, gates):
        """Starts and arrivals by (stage, job), and ends by job. None if the limits cannot hold."""
        end_by = {}
        for _ in range(40):
            starts, arrivals, sources = {}, {}, {}
            ends, last = [job.release for job in self.jobs], [None] * len(self.jobs)
            for s, batches in enumerate(plan):
                states = {}
                for m, batch, length in batches:
                    ready = max(max(ends[j], end_by.get((s, j), 0) - length) for j in batch)
                    start = self.start(s, m, states, self.jobs[batch[0]].family, ready, length)
                    for j in batch:
                        if last[j] is not None or j in self.since:
                            arrivals[s, j] = self.since[j] if last[j] is None else ends[j]
                        starts[s, j], sources[s, j] = start, last[j]
                        ends[j], last[j] = start + length, s
            wanted = [(s, j, starts[s, j] - self.limit(s, j)) for s, j in arrivals]
            wanted += [(s, j, starts[s, other]) for s, j, other in gates]
            unmet = [(s, j, at) for s, j, at in wanted if at > arrivals[s, j] + self.slack]
            if not unmet:
                return starts, arrivals, ends
            for s, j, at in unmet:
                if sources[s, j] is None:
                    return None
                end_by[sources[s, j], j] = max(at, end_by.get((sources[s, j], j), 0))
        return None

    def start(self, s, m, states, family, ready, length):
        stage = self.stages[s]
        machine = stage.fleet[m] if stage.fleet else None
        free, held = states.get(m, (machine.free_at, machine.family) if machine else (0, None))
        setup = 0 if held == family else (stage.setups or {}).get(family, 0)
        setup = (stage.changeovers or {}).get(held, {}).get(family, setup)
        start = max(ready, free + setup)
        for since, until in machine.down if machine else ():
            if start - setup < until and start + length > since + self.slack:
                start = until + setup
        states[m] = start + length, family
        return start

    def limit(self, s, j):
        wait = self.stages[s].max_wait
        wait = wait.get(self.jobs[j].family) if isinstance(wait, dict) else wait
        return math.inf if wait is None else wait

    def value(self, plan, ends):
        pairs = list(zip(self.jobs, ends, strict=True))
        return self.objective.value(
            [
                sum(job.weight * max(end - job.due, 0) for job, end in pairs),
                max(ends),
                sum(job.weight * (end - job.release) for job, end in pairs),
                sum(end > job.due + self.slack for job, end in pairs),
                sum(map(len, plan)),
            ]
        )
