"""What a planner asks of a feasible schedule, besides its objective."""

from batchshop.problem.summary.lateness import late_jobs, tardiness
from batchshop.problem.summary.loads import stage_use

__all__ = ["late_jobs", "stage_use", "tardiness"]
