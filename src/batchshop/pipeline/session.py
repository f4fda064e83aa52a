"""One start of Snakemake, as far as it can be told without Snakemake."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from batchshop.design.config import load, validate
from batchshop.design.schema.document import Config
from batchshop.errors import InputError
from batchshop.pipeline import orders
from batchshop.pipeline.layout import REPORT
from batchshop.pipeline.planning import costs
from batchshop.pipeline.planning.plan import Plan, report_task
from batchshop.pipeline.planning.tasks import Solve, Task, Wildcards

CONFIG = Path("config/config.yaml")


def find_config(
    beside: Path,
    files: Sequence[Path],
    overrides: Mapping[str, Any],
    handed: Mapping[str, Any],
    replace: bool = False,
) -> tuple[Config, list[str]]:
    """The config and where it came from.

    The working directory's config comes first, or else the one `beside` the Snakefile. Then come
    the `files` of --configfile and the `overrides` of --config. A config that another workflow
    has `handed` over takes the place of those two, and of the first too if it has studies.
    `replace` leaves out the first, as --replace-workflow-config asks.
    """
    if "studies" in handed:
        return validate(handed, "the workflow's config"), ["the including workflow"]
    first = [path for path in (CONFIG, beside / CONFIG) if path.is_file() and not replace][:1]
    paths = [*first, *([] if handed else map(_short, files))]
    if not paths and "studies" not in overrides:
        raise InputError(f"there is no {CONFIG} in {Path.cwd()} or in {beside}; use --configfile")
    changes = handed or overrides
    named = ["the including workflow" if handed else "--config"] if changes else []
    return load(paths, changes), [*map(str, paths), *named]


class Session:
    """Only the `main` process judges results and writes orders. A cluster's job finds its order."""

    def __init__(self, config: Config, main: bool) -> None:
        self.results, self.main = Path(config.results_dir), main
        self.plans = {name: Plan(config, name) for name in config.selected}
        self.report = report_task(self.results, self.plans.values())
        self.stale = orders.stale(self.plans.values(), self.report) if main else []
        self._stale = set(map(id, self.stale))
        self._ordered: dict[int, Task] = {}
        if main:
            orders.tidy()

    @cached_property
    def _solves(self) -> dict[tuple[str, ...], Solve]:
        return {
            (name, *task.wildcards): task
            for name, plan in self.plans.items()
            for task in plan.solve
        }

    def solve(self, wildcards: Mapping[str, str]) -> Solve:
        return self._solves[tuple(wildcards[name] for name in ("study", *Wildcards._fields))]

    def is_stale(self, task: Task) -> bool:
        return id(task) in self._stale

    def order(self, task: Task) -> str:
        if self.main and id(task) not in self._ordered:
            orders.place(task, self.is_stale(task))
            self._ordered[id(task)] = task
        return str(orders.path_of(task))

    def work(self) -> dict[str, tuple[float, bool]]:
        """By its log, each job's estimated seconds, and whether it is known to be needed."""
        return {str(t.log): (t.seconds, self.is_stale(t)) for t in self._ordered.values()}

    def opening(self, cores: int, available: int) -> str:
        """The size of each study, and the time that the stale steps take."""
        lines = [plan.summary() for plan in self.plans.values()]
        if not self.stale:
            return "\n".join([*lines, f"All results are current. {self._open()}"])
        seconds = sum(task.seconds for task in self.stale)
        estimate = f"Estimated time: about {costs.in_words(seconds)} on one core"
        # A dry run has one core unless it is told otherwise.
        if (cores := min(cores, available) if cores > 1 else available) > 1:
            # Some study's analysis comes after all else, and uses one core.
            last = min(plan.collect.seconds + plan.analyse.seconds for plan in self.plans.values())
            wall = min(seconds, (seconds - last) / cores + last)
            if wall < 0.8 * seconds:
                estimate += f", or {costs.in_words(wall)} on {cores}"
        solves = [task for task in self.stale if isinstance(task, Solve)]
        if any(task.layout.store.is_dir() for task in solves[:1]):
            estimate += "; less where runs are stored"
        if any(recipe.own and not recipe.timed for task in solves for recipe in task.recipes):
            estimate += "; the time of your own methods is a guess"
        return "\n".join([*lines, f"{estimate}."])

    def closing(self) -> str:
        """The report is named only if it is that of this config."""
        if orders.stale(self.plans.values(), self.report):
            return (
                f"The files that were asked for are in {self.results}. The report is not current."
            )
        from batchshop.report.page import headline

        return f"\n{headline(self.results, list(self.plans))}\n\n{self._open()}"

    def _open(self) -> str:
        return f"Results are in {self.results}/. Open {self.results / REPORT} in a browser."


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
