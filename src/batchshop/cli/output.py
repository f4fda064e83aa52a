"""What a command does with a result: files, then a summary or JSON."""

import json
import math
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from batchshop.errors import InputError
from batchshop.io.atomic import replacing
from batchshop.io.formats import CHART_SUFFIXES, SCHEDULE_SUFFIXES, suffix_of

if TYPE_CHECKING:
    from batchshop.methods.runner import Result
    from batchshop.problem.schedule import Schedule


def add_output_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--output",
        metavar="FILE",
        type=output_path(SCHEDULE_SUFFIXES),
        help="write the schedule as .csv, .xlsx or .json",
    )
    group.add_argument(
        "--gantt",
        metavar="FILE",
        type=output_path(CHART_SUFFIXES),
        help="draw the schedule as .png, .svg or .pdf",
    )
    group.add_argument("--json", action="store_true", help="print one JSON object, not a summary")


def output_path(suffixes: Collection[str]) -> Callable[[str], Path]:
    """An argument type that refuses a file which could not be written, before any work is done."""

    def parse(text: str) -> Path:
        try:
            suffix_of(text, suffixes)
        except InputError as error:
            raise ArgumentTypeError(str(error)) from None
        path = Path(os.path.realpath(text))
        if not path.parent.is_dir():
            raise ArgumentTypeError(f"{text}: there is no folder {path.parent}")
        if path.exists() and not path.is_file():
            raise ArgumentTypeError(f"{text}: this is a folder or a device, not a file")
        if not all(os.access(place, os.W_OK) for place in (path, path.parent) if place.exists()):
            raise ArgumentTypeError(f"{text}: there is no permission to write here")
        return Path(text)

    return parse


def deliver(result: "Result", args: Namespace) -> None:
    """Write the files that `add_output_options` asked for, all or none, and then print."""
    with ExitStack() as drafts:
        if args.output:
            from batchshop.io.schedules.write import write_schedule

            write_schedule(result, drafts.enter_context(replacing(args.output)))
        if args.gantt:
            from batchshop.plots.gantt import gantt
            from batchshop.plots.style import save

            title = (
                f"{result.method}: TWT {number(result.objective)}, {_late(result.schedule)} late"
            )
            save(gantt(result.schedule, title), drafts.enter_context(replacing(args.gantt)))
    if args.json:
        print(json.dumps(record(result)))
        return
    status = f"{result.method}, {result.status}, {result.seconds:.2f} s"
    if result.lower_bound is not None and result.status != "optimal":
        status += f", lower bound {number(result.lower_bound)}"
    print(f"Method     {status}\n{summary(result.schedule, result.objective)}")
    if written := [str(path) for path in (args.output, args.gantt) if path]:
        print(f"\nWrote {' and '.join(written)}")


def record(result: "Result") -> dict[str, Any]:
    names = ("method", "objective", "makespan", "status", "lower_bound", "seconds")
    return {name: getattr(result, name) for name in names}


def summary(schedule: "Schedule", twt: float) -> str:
    from batchshop.problem.summary import stage_use

    instance, end = schedule.instance, schedule.end.max()
    makespan = number(end)
    if calendar := instance.calendar:
        makespan += f" {calendar.time_unit}, ending {calendar.moment(end):%Y-%m-%d %H:%M}"
    stages = [
        [str(index), *map(str, stage), str(use.batches), *(f"{share:.0%}" for share in use[1:])]
        for index, (stage, use) in enumerate(
            zip(instance.stages, stage_use(schedule), strict=True), 1
        )
    ]
    header = ["stage", "machines", "batch size", "batches", "utilisation", "fullness"]
    return (
        f"TWT        {number(twt)}\nLate       {_late(schedule)}\n"
        f"Makespan   {makespan}\n\n{_table([header, *stages])}"
    )


def comparison(results: Sequence["Result"]) -> str:
    from batchshop.problem.summary import late_jobs

    best = min(result.objective for result in results)
    rows = [["method", "TWT", "ratio to best", "late jobs", "makespan", "seconds", "status"]]
    for result in results:
        ratio = f"{result.objective / best:.2f}" if best else "-"
        late, seconds = str(late_jobs(result.schedule)), f"{result.seconds:.3f}"
        twt, makespan = number(result.objective), number(result.makespan)
        rows.append([result.method, twt, ratio, late, makespan, seconds, result.status])
    return _table(rows)


def _table(rows: Sequence[Sequence[str]]) -> str:
    """Columns of text, the first aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def number(value: float) -> str:
    """Six digits at least, and always the first decimals, but no trailing zeros."""
    return f"{value:.4f}".rstrip("0").rstrip(".") if 100 <= value < math.inf else f"{value:.6g}"


def _late(schedule: "Schedule") -> str:
    from batchshop.problem.summary import late_jobs

    return f"{late_jobs(schedule)} of {len(schedule.instance.job_ids)} jobs"
