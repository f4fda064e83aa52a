"""The table that every format of a schedule holds: one row for each operation."""

from collections.abc import Callable
from typing import Any

from batchshop.planning.loads import loads
from batchshop.planning.plan import Plan
from batchshop.planning.rescheduling.earlier import Mark
from batchshop.problem.features import Feature
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import COLUMNS

# The columns that may follow COLUMNS, each with the version of the JSON file that brought it.
FURTHER = {"step": 3, "stage_name": 2, "machine_name": 2, "setup": 2, "step_family": 3, "mark": 3}
# Those in which a planner says when a batch really ran. Only the workbook offers them.
REAL_TIMES = ("real_start", "real_end")
NEWEST = max(FURTHER.values())
SHEET = "schedule"


def has_setups(instance: Instance) -> bool:
    """Tell whether a batch of the shop may need a setup."""
    return bool({Feature.SETUPS, Feature.CHANGEOVERS} & set(instance.features))


def table(plan: Plan, shown: Callable[[float], Any]) -> list[tuple[Any, ...]]:
    """Return the header and the rows. `shown` gives a moment the form that the file needs.

    A further column appears only if the shop has such things, or the plan has a locked batch.
    """
    instance, stages = plan.schedule.instance, plan.schedule.instance.stages
    wanted = {
        "step": Feature.ROUTES in instance.features,
        "stage_name": any(stage.name for stage in stages),
        "machine_name": any(machine.name for stage in stages for machine in stage.fleet),
        "setup": has_setups(instance),
        "step_family": Feature.ROUTES in instance.features,
        "mark": plan.locked is not None and plan.locked.any(),
    }
    further = [name for name in FURTHER if wanted[name]]
    steps = (instance.shop.operations["step"] + 1).tolist()
    rows: list[tuple[Any, ...]] = [(*COLUMNS, *further)]
    for load in loads(plan.schedule):
        place = load.stage, load.machine, load.number, shown(load.start), shown(load.end)
        values: dict[str, Any] = {
            "stage_name": stages[load.stage - 1].name,
            "machine_name": instance.machine_name(load.stage, load.machine),
            "setup": load.setup,
            "step_family": instance.family_names[load.family],
            "mark": Mark.LOCKED.value if plan.is_locked(load) else None,
        }
        for job, operation in zip(load.jobs, load.operations, strict=True):
            values["step"] = steps[operation]
            rows.append((instance.job_ids[job], *place, *(values[name] for name in further)))
    return rows
