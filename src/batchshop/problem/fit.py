"""Whether each job has a machine that can take it, at every stage that it visits."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from batchshop.problem.parts import Job, Machine, Stage, route
from batchshop.problem.values import Fault

NO_VISIT = "visits no stage"


def fit_faults(
    stages: Sequence[Stage],
    families: Mapping[str, Sequence[float | None]],
    jobs: Iterable[tuple[int, Job]],
) -> Iterator[Fault]:
    """`jobs` come with their positions. All the parts are valid by themselves."""
    rooms = [_Room(stage, number) for number, stage in enumerate(stages, 1)]
    fitting = set()
    for index, job in jobs:
        if not job.__dict__ and job.family in fitting:
            continue
        visited = [room for room, time in zip(rooms, route(job, families), strict=True) if time]
        found = [fault for room in visited if (fault := room.fault(job))]
        if not visited:
            found = [("family" if job.times is None else "times", NO_VISIT)]
        yield from (Fault(("jobs", index, field), f"job {job.id!r} {why}") for field, why in found)
        if not found and not job.__dict__:
            fitting.add(job.family)


class _Room:
    """The largest job of each family that a stage can take."""

    def __init__(self, stage: Stage, number: int) -> None:
        self._stage = stage
        self._where = f"stage {stage.name!r}" if stage.name else f"stage {number}"
        self._named = {machine.name: machine for machine in stage.fleet}
        self._any = 0.0 if stage.fleet else stage.batch_size
        self._own: dict[str, float] = {}
        for machine in stage.fleet:
            if machine.families is None:
                self._any = max(self._any, self._capacity(machine))
            for family in machine.families or ():
                self._own[family] = max(self._own.get(family, 0.0), self._capacity(machine))

    def fault(self, job: Job) -> tuple[str, str] | None:
        """The field at fault and the cause, or None if the job fits."""
        room, among = max(self._any, self._own.get(job.family, 0.0)), "machine"
        if not room:
            return "family", f"has no machine at {self._where}: none may run {job.family!r}"
        if listed := [self._named[name] for name in job.machines or () if name in self._named]:
            able = [m for m in listed if m.families is None or job.family in m.families]
            if not able:
                names = ", ".join(repr(machine.name) for machine in listed)
                cause = f"may use only {names} at {self._where}, which may not run {job.family!r}"
                return "machines", cause
            room, among = max(map(self._capacity, able)), "machine that it may use"
        room = min(room, (self._stage.batch_sizes or {}).get(job.family, math.inf))
        if job.size <= room:
            return None
        return "size", (
            f"of size {job.size:.10g} fits no {among} at {self._where}: "
            f"the most that one holds of {job.family!r} is {room:.10g}"
        )

    def _capacity(self, machine: Machine) -> float:
        return machine.batch_size or self._stage.batch_size
