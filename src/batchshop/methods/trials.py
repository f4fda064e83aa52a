"""Tiny shops of each kind. Solving one loads just the kernels that shops of its kind need."""

from typing import NamedTuple

from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Stage


class Kind(NamedTuple):
    """`real`: it has rules beyond the thesis's. `alike`: none of them tells machines apart."""

    real: bool = False
    alike: bool = True
    stages: int = 2
    machines: int = 1
    batch_size: int = 2


# Between them, they reach every kernel.
KINDS = (
    Kind(),
    Kind(real=True, alike=False),
    Kind(stages=5),
    Kind(batch_size=1),
    Kind(machines=2, batch_size=1),
    Kind(stages=1, batch_size=1),
)


def trial_shop(kind: Kind) -> Instance:
    size = 0.9 if kind.real else 1
    jobs = [Job(f"J{n}", "AB"[n % 2], n, 3, 1 + n, size=size) for n in range(4)]
    stage = Stage(kind.machines, kind.batch_size, setups=None if kind.alike else {"A": 1})
    stages = range(kind.stages)
    times = {"A": [2 + s % 2 for s in stages], "B": [3 - s % 2 for s in stages]}
    return Instance([stage] * kind.stages, times, jobs)
