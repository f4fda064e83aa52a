"""`batchshop.solve`: a first schedule of a shop, or a new one that keeps what has started."""

from collections.abc import Mapping
from datetime import datetime

from batchshop.errors import InputError
from batchshop.methods.base import Settings
from batchshop.methods.registry import (
    DEFAULT_METHOD,
    LOOK_AHEADS,
    MAX_PASSES,
    THRESHOLD,
    WINDOW,
    OwnRule,
    with_parameters,
)
from batchshop.methods.runner import Result, best_run
from batchshop.planning.moments import present
from batchshop.planning.rescheduling.earlier import earlier_of
from batchshop.planning.rescheduling.rescheduler import Rescheduler
from batchshop.planning.rescheduling.situation import Situation
from batchshop.problem.instance import Instance
from batchshop.problem.objective import objective_of
from batchshop.problem.schedule import Schedule, Scheduled, schedule_of


def solve(
    instance: Instance,
    method: str | OwnRule = DEFAULT_METHOD,
    *,
    window: float = WINDOW,
    look_ahead: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    threshold: int = THRESHOLD,
    max_passes: int = MAX_PASSES,
    rules_wait: bool = False,
    objective: str | Mapping[str, float] | None = None,
    threads: int = 1,
    keep: Schedule | Scheduled | None = None,
    now: float | datetime | str | None = None,
    change_cost: float | None = None,
    **parameters: float,
) -> Result:
    """Schedule an instance, or reschedule it while keeping what has started.

    A method ignores the settings that it has no use for; docs/methods.md lists them.

    Parameters
    ----------
    instance
        The shop and its jobs.
    method
        The name of a method, or a formula under `batchshop.rule`.
    window
        How far ahead the BATC methods see jobs arrive.
    look_ahead
        The k of the ATC index. The default is the best of the grid 0.5, 1.0 … 5.0.
    time_limit, iterations
        The budget in seconds, or in iterations of the search. Only the latter repeats exactly.
    seed
        Of the random numbers.
    threshold, max_passes
        The most jobs of a family that BATC forms batches from, and the passes of Iterative BATC.
    rules_wait
        Whether a batch of the simple rules waits for its jobs, however late they arrive.
    objective
        A measure's name, or a weight for each of several. The default is the instance's own, which
        is usually the total weighted tardiness.
    threads
        The cores to search on.
    keep, now
        An earlier plan, and the present: a time of the shop, a datetime, ``"now"`` or ``"11:00"``.
        Each batch of the plan that starts before `now` keeps its start and its end, and all else
        comes after `now`.
    change_cost
        What the search is charged for each operation of `keep` that leaves its machine, its batch
        or its place in line. The default keeps a plan steady, and 0 plans freely.
    **parameters
        The values of a priority formula's own parameters.

    Returns
    -------
    Result
        A schedule that has passed the checker, with its figures. After rescheduling it is the
        whole plan, and `revision.breaches` names the rules that the past broke.

    Raises
    ------
    InputError
        If an argument is wrong.
    InfeasibleSchedule
        If no schedule is found. Its `violations` are those of the best attempt.

    Examples
    --------
    >>> from batchshop import Job, Stage
    >>> jobs = [Job("L1", "a", due=5), Job("L2", "a", due=10)]
    >>> first = solve(Instance([Stage(1, 1)], {"a": [5]}, jobs), "edd")
    >>> rushed = Instance([Stage(1, 1)], {"a": [5]}, [*jobs, Job("rush", "a", due=8)])
    >>> solve(rushed, "edd", keep=first, now=2).schedule.start
    array([[ 0., 10.,  5.]])
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, as from batchshop.read, not {instance!r:.60}")
    method = with_parameters(method, parameters)
    settings = Settings(
        window=window,
        threshold=threshold,
        max_passes=max_passes,
        rules_wait=rules_wait,
        seed=seed,
        iterations=iterations,
        time_limit=time_limit,
        objective=objective_of(objective, instance),
        threads=threads,
    )
    look_aheads = LOOK_AHEADS if look_ahead is None else [look_ahead]
    if keep is None and change_cost is not None:
        raise InputError("change_cost needs keep, the plan that changes are counted from")
    if keep is None and now is None:
        return best_run(instance, method, settings, look_aheads)
    if keep is None or now is None:
        raise InputError("keep and now go together: the earlier plan, and the present moment")
    earlier = earlier_of(schedule_of(keep), instance)
    situation = Situation(earlier, present(earlier.schedule, now))
    return Rescheduler(situation).solve(method, settings, look_aheads, change_cost)
