"""Turn a generated basic shop into an extended one, by the rules that a cell's factors add."""

from typing import Any

import numpy as np

from batchshop.arrays import Floats
from batchshop.design.factorial import draw_id, stream
from batchshop.design.factors import FACTORS, PAIRED, Cell
from batchshop.draws import Draws
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Machine, Stage, Step


def with_rules(instance: Instance, cell: Cell, replicate: int, seed: int) -> Instance:
    """Return the instance under the cell's paired factors, or itself if they are all neutral."""
    rules = {name: cell[name] for name in PAIRED if name in cell}
    rules = {name: level for name, level in rules.items() if level != FACTORS[name].neutral}
    if not rules:
        return instance
    draws = Draws(stream(seed, "dedication", draw_id(cell, replicate)))
    families, stages = instance.families, []
    for index, (count, size) in enumerate(instance.stages):
        times = {name: at_stages[index] for name, at_stages in families.items()}
        capacities = _capacities(count, size, rules.get("capacity_spread", 0.0))
        allowed: list[list[str] | None] = [None] * count
        if "dedication" in rules:
            table = _allowed(draws.uniform((count, len(times))), rules["dedication"])
            allowed = [None if all(row) else np.array([*times])[row].tolist() for row in table]
        fleet = [
            Machine(batch_size=None if capacity == size else capacity, families=names)
            for capacity, names in zip(capacities, allowed, strict=True)
        ]
        stage = Stage(
            fleet if any(machine != Machine() for machine in fleet) else count,
            size,
            setups=_scaled(times, rules.get("setup_factor")),
            max_wait=_scaled(times, rules.get("max_wait_factor")) if index else None,
            buffer=int(rules["buffer"]) if index and "buffer" in rules else None,
        )
        stages.append(stage)
    if "reentry" not in rules:
        return Instance(stages, families, instance.jobs)
    route = [Step(stage) for stage in range(1, len(stages) + 1)] * int(rules["reentry"])
    jobs = [job._replace(route="line") for job in instance.jobs]
    return Instance(stages, families, jobs, routes={"line": route})


def _scaled(times: dict[str, float], factor: float | None) -> dict[str, float] | None:
    return None if factor is None else {name: factor * time for name, time in times.items()}


def _capacities(count: int, size: int, spread: float) -> list[int]:
    """Spread a stage's capacities evenly around `size`.

    A half rounds to the even number, so that halves do not all add to the stage's capacity.
    """
    shares = np.linspace(1 - spread, 1 + spread, count).tolist() if count > 1 else [1.0]
    return [max(round(round(share * size, 9)), 1) for share in shares]


def _allowed(draws: Floats, dedication: float) -> Any:
    """Return by [machine, family] whether it is eligible.

    Each machine and each family keeps its pairing with the highest draw, so that none is left out.
    Every level of `dedication` uses the same random numbers, so a higher one only adds bans.
    """
    highest = (draws == draws.max(axis=0)) | (draws == draws.max(axis=1, keepdims=True))
    return (draws >= dedication) | highest
