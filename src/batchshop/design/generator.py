"""Random instances: as in equations 7.1 to 7.8, or from a user's own generator."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.design.factorial import draw_id, instance_id, own_id, per_stage, run_seed, stream
from batchshop.design.factors import PROCESSING_TIMES, Cell, spell
from batchshop.design.schema.study import Study
from batchshop.design.shop_rules import with_rules
from batchshop.draws import Draws
from batchshop.errors import InputError
from batchshop.problem.instance import Instance, from_basic_shop
from batchshop.problem.shop import BasicShop
from batchshop.problem.tabulate import least_times

BATCH_UTILISATION = 0.75

# A user's generator, given its random numbers and one level of each of its factors.
OwnGenerator = Callable[[np.random.Generator, Cell], Instance]


def make(
    study: Study, seed: int, cell: Cell, replicate: int, draw: OwnGenerator | None = None
) -> tuple[dict[str, Any], Instance]:
    """Draw one instance of a study. Return its row of instances.parquet, and the instance."""
    if draw is None:
        name, drawn = instance_id(cell, replicate), draw_id(cell, replicate)
        levels = {"adjust": study.adjust, "release_span": study.release_span, **cell}
        instance, bottleneck = generate(levels, replicate, seed, study.processing_times)
    else:
        name = drawn = own_id(cell, replicate)
        try:
            instance = draw(np.random.Generator(np.random.PCG64(stream(seed, "own", name))), cell)
        except InputError as error:
            message = f"generator {study.generator}, instance {name}: {error}"
            raise InputError(message) from error.__cause__
        bottleneck = busiest_stage(instance)
        cell = {factor: _stored(level, study.factors[factor]) for factor, level in cell.items()}
    row = {"instance_id": name, **cell, "replicate": replicate, "bottleneck_stage": bottleneck}
    return row | {"seed": run_seed(seed, drawn)}, instance


def generate(
    cell: Cell,
    replicate: int,
    seed: int,
    processing_times: Mapping[float, float] = PROCESSING_TIMES,
) -> tuple[Instance, int]:
    """Draw an instance by section 7.1, and return it with its bottleneck stage (from 1)."""
    draws = Draws(stream(seed, "instance", draw_id(cell, replicate)))
    machines = np.array(per_stage(cell, "machines"), np.int64)
    batch_size = np.array(per_stage(cell, "batch_size"), np.int64)
    sizes = _family_sizes(cell)
    family = np.repeat(np.arange(len(sizes)), sizes)

    # Equations 7.3 to 7.8: scale the bottleneck's work to 1 + g₃ times that of the next busiest.
    drawn = _draw(draws, processing_times, (len(machines), len(sizes)))
    load = workloads(drawn, sizes, machines, batch_size)
    bottleneck = int(cell.get("bottleneck") or np.argmax(load) + 1)
    adjust = cell.get("adjust", "before_dates")
    processing = drawn.copy()
    if adjust != "none" and len(machines) > 1:
        target = (1 + cell["bottleneck_factor"]) * max(
            [*load[: bottleneck - 1], *load[bottleneck:]]
        )
        processing[bottleneck - 1] *= target / load[bottleneck - 1]

    # The dates count each of a job's passes through the stages.
    dated = (processing if adjust == "before_dates" else drawn) * cell.get("reentry", 1)
    if cell.get("release_span") == "pooled":  # equation 7.1 as printed
        span = (dated * sizes).sum() / (machines.sum() * batch_size.max())
    else:  # equation 7.1 as Table 7-1 has it
        span = workloads(dated, sizes, machines, batch_size).sum()
    makespan = span / BATCH_UTILISATION
    release = draws.uniform(len(family)) * cell["release_factor"] * makespan
    due = release + cell["due_date_factor"] * dated.sum(axis=0)[family]  # equation 7.2
    weight = draws.uniform(len(family))

    basic = BasicShop(machines, batch_size, processing, family, release, due, weight)
    instance = from_basic_shop(basic, _names("J", len(family)), _names("F", len(sizes)))
    return with_rules(instance, cell, replicate, seed), bottleneck


def busiest_stage(instance: Instance) -> int:
    """Return the stage (from 1) of highest workload in any shop: size × time, over its capacity."""
    operations, machines = instance.shop.operations, instance.shop.machines
    time = np.where(np.isfinite(operations["time"]), operations["time"], least_times(instance.shop))
    work = np.bincount(operations["stage"], operations["size"] * time, len(instance.stages))
    return int(np.argmax(work / np.bincount(machines["stage"], machines["capacity"]))) + 1


def workloads(processing: Floats, sizes: Ints, machines: Ints, batch_size: Ints) -> Floats:
    """Return each stage's workload (equation 7.3), given the number of jobs in each family."""
    return (processing * sizes).sum(axis=1) / (machines * batch_size)


@lru_cache(maxsize=64)
def _names(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def _stored(level: Any, levels: list[Any]) -> Any:
    """Return a level in the one type that its column has, whatever mixture a user's levels are."""
    kinds = set(map(type, levels))
    return level if len(kinds) == 1 else float(level) if kinds == {int, float} else spell(level)


def _family_sizes(cell: Cell) -> Ints:
    """Count each family's jobs. If they do not divide evenly, the first families get one more."""
    families = int(cell["families"])
    total = int(cell.get("total_jobs") or families * cell["jobs_per_family"])
    return total // families + (np.arange(families) < total % families)


def _draw(draws: Draws, table: Mapping[float, float], shape: tuple[int, int]) -> Floats:
    times, steps = _steps(tuple(table.items()))
    return times[steps.searchsorted(draws.uniform(shape), side="right")]


@lru_cache(maxsize=16)
def _steps(table: tuple[tuple[float, float], ...]) -> tuple[Floats, Floats]:
    """Return the times that can be drawn, and the cumulative probabilities between them."""
    times, probabilities = np.array(sorted(pair for pair in table if pair[1] > 0), np.float64).T
    return times, np.cumsum(probabilities)[:-1]
