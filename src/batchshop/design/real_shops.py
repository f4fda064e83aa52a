"""The rules of real shops, added to a generated instance without touching its jobs."""

from typing import Any

import numpy as np

from batchshop.arrays import Floats
from batchshop.design.factorial import draw_id, stream
from batchshop.design.factors import FACTORS, PAIRED, Cell
from batchshop.draws import Draws
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Machine, Stage


def with_rules(instance: Instance, cell: Cell, replicate: int, seed: int) -> Instance:
    """The instance under the cell's paired factors; itself if they are all neutral."""
    rules = {name: cell[name] for name in PAIRED if name in cell}
    rules = {name: level for name, level in rules.items() if level != FACTORS[name].neutral}
    if not rules:
        return instance
    draws = Draws(stream(seed, "dedication", draw_id(cell, replicate)))
    families, stages = instance.families, []
    for index, (count, size) in enumerate(instance.stages):
        times = dict(zip(families, instance.arrays.processing[index].tolist(), strict=True))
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
    return Instance(stages, families, instance.jobs)


def _scaled(times: dict[str, float], factor: float | None) -> dict[str, float] | None:
    return None if factor is None else {name: factor * time for name, time in times.items()}


def _capacities(count: int, size: int, spread: float) -> list[int]:
    """A half rounds to the even number, so that halves do not all add to the stage's capacity."""
    shares = np.linspace(1 - spread, 1 + spread, count).tolist() if count > 1 else [1.0]
    return [max(round(round(share * size, 9)), 1) for share in shares]


def _allowed(luck: Floats, dedication: float) -> Any:
    """[machine, family]. Every level uses the same `luck`, so a higher one only adds bans."""
    luckiest = (luck == luck.max(axis=0)) | (luck == luck.max(axis=1, keepdims=True))
    return (luck >= dedication) | luckiest
