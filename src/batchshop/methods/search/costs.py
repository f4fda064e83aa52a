"""What a job costs inside kernels. A state keeps the objective's weights in `run[0]`."""

from typing import Any

from batchshop.arrays import Record
from batchshop.jit import inline


@inline
def job_cost(state: Any, job: Record, end: float, due: float) -> float:
    run, late = state.run[0], end - due
    tardy = run.late_jobs if late > run.on_time else 0.0
    return job.weight * (run.twt * max(late, 0.0) + run.flow_time * end) + tardy
