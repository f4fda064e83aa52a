"""The commands about one shop: solve, compare, check and model."""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from batchshop.cli import inputs, output
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.io.backup import is_model, sparing
from batchshop.methods.registry import DEFAULT_METHOD, LOOK_AHEADS, METHODS, WINDOW, lookup

if TYPE_CHECKING:
    from batchshop.methods.runner import Result
    from batchshop.planning.plan import Plan
    from batchshop.planning.rescheduling.situation import Situation
    from batchshop.problem.instance import Instance
    from batchshop.problem.objective import Objective

# These prove optimality, which on a shop of real size takes all the time that they are given.
_PROVERS = ("milp", "exact")
_SETTINGS = ("window", "seed", "iterations", "time_limit", "threads")


def register(commands: Any) -> None:
    """Add the four commands to the parser's subcommands."""

    def command(name: str, handler: Callable[[Namespace], int], about: str) -> ArgumentParser:
        description = f"{about[0].upper()}{about[1:]}."
        parser: ArgumentParser = commands.add_parser(
            name, help=about, description=description, allow_abbrev=False
        )
        parser.set_defaults(handler=handler)
        inputs.add_input_options(parser)
        return parser

    parser = command("solve", _solve, "schedule the jobs in a file")
    _add_settings(
        parser,
        "--method",
        type=_method,
        default=DEFAULT_METHOD,
        help=f"one of {', '.join(METHODS)} (default: %(default)s)",
    )
    output.add_output_options(parser)

    parser = command("compare", _compare, "put the methods side by side on one file")
    _add_settings(
        parser,
        "--methods",
        type=lambda text: list(dict.fromkeys(_method(name.strip()) for name in text.split(","))),
        default=[name for name in METHODS if name not in _PROVERS],
        help=f"names with commas between (default: all but {' and '.join(_PROVERS)})",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")

    parser = command("check", _check, "verify a schedule: name each violation, or print its value")
    parser.add_argument("schedule", metavar="SCHEDULE", help="a table or JSON, as solve writes it")
    _add_objective(parser)
    parser.add_argument(
        "--now", metavar="MOMENT", help="take the batches that start before this moment as facts"
    )
    output.add_output_options(parser)

    parser = command("model", _model, "write the mixed-integer model for another solver")
    parser.add_argument(
        "--output",
        metavar="FILE",
        required=True,
        type=output.output_path((".lp", ".mps")),
        help="the model as .lp or .mps",
    )


def _add_objective(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--objective",
        type=_objective,
        metavar="NAME",
        help="twt, makespan, flow_time, late_jobs, batches, run_time, setup_time, setup_cost, "
        "short_batches, or a weighted sum such as twt=1,batches=20 (default: the file's; "
        "else twt, or makespan if no job is due, with a charge for short batches)",
    )


def _add_settings(parser: ArgumentParser, method_flag: str, **method_option: Any) -> None:
    _add_objective(parser)
    add = parser.add_argument_group("method").add_argument
    add(method_flag, **method_option)
    add("--time-limit", type=float, metavar="SECONDS", help="for search, milp and exact")
    add(
        "--iterations", type=int, metavar="N", help="for search: a limit that gives repeatable runs"
    )
    add("--threads", type=int, default=1, metavar="N", help="the cores to search on (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="of the random choices (default: 0)")
    add(
        "--window",
        type=float,
        default=WINDOW,
        metavar="TIME",
        help="how far ahead the BATC methods see jobs arrive (default: %(default)g)",
    )
    add("--look-ahead", type=float, metavar="K", help="default: the best of 0.5, 1.0 ... 5.0")
    add = parser.add_argument_group("planning again").add_argument
    add("--keep", metavar="PLAN", help="an earlier plan, whose batches stay if they have started")
    add("--now", metavar="MOMENT", help="the present: now, 11:00, a date and time, or a number")
    add(
        "--change-cost",
        type=float,
        metavar="X",
        help="what the search is charged for each operation that leaves its machine, batch or "
        "place in line (default: enough to keep the plan steady; 0 plans freely)",
    )


def _method(name: str) -> str:
    try:
        lookup(name)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    return name


def _objective(text: str) -> "Objective":
    from batchshop.problem.objective import parse

    try:
        return parse(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


class _Task(NamedTuple):
    """What `solve` and `compare` ask of a method."""

    instance: "Instance"
    objective: "Objective"
    situation: "Situation | None" = None  # the earlier plan at the present moment


def _task(args: Namespace, *outputs: Path | None) -> _Task:
    from batchshop.problem.objective import objective_of

    if (args.keep is None) != (args.now is None):
        raise InputError("--keep and --now go together: the earlier plan, and the present moment")
    if args.keep is None and args.change_cost is not None:
        raise InputError("--change-cost needs --keep, the plan that changes are counted from")
    instance = inputs.read_instance(args, *outputs)
    objective = objective_of(args.objective, instance)
    if args.keep is None:
        return _Task(instance, objective)

    from batchshop.io.schedules.earlier import read_earlier
    from batchshop.io.schedules.now import now_in
    from batchshop.planning.rescheduling.situation import Situation

    earlier = read_earlier(args.keep, instance, inputs.options(args))
    now = now_in(earlier.schedule, args.now, inputs.options(args))
    try:
        return _Task(instance, objective, Situation(earlier, now))
    except InputError as error:
        raise InputError(f"{args.keep}: {error}") from None


def _run(task: _Task, method: str, args: Namespace) -> tuple["Result", bool]:
    """Return a method's result, and whether the user cut its run short."""
    from batchshop.cli.progress import watching
    from batchshop.methods.base import Settings
    from batchshop.methods.runner import best_run
    from batchshop.planning.rescheduling.rescheduler import Rescheduler
    from batchshop.planning.summary import objective_name

    given = {name: getattr(args, name) for name in _SETTINGS}
    look_aheads = LOOK_AHEADS if args.look_ahead is None else [args.look_ahead]
    with watching(objective_name(task.objective)) as progress:
        settings = Settings(watch=progress, objective=task.objective, **given)
        if task.situation:
            rescheduler = Rescheduler(task.situation)
            result: Result = rescheduler.solve(method, settings, look_aheads, args.change_cost)
        else:
            result = best_run(task.instance, method, settings, look_aheads)
    return result, progress.stopped


def _solve(args: Namespace) -> int:
    from batchshop.planning.plan import plan_of

    task = _task(args, args.output, args.gantt)
    try:
        result, _ = _run(task, args.method, args)
    except InfeasibleSchedule as error:
        _say_none_was_found(args.method, error)
        if args.json:
            print(json.dumps({"feasible": False, "violations": error.violations}))
        return 1
    locked = task.situation.locked if task.situation else None
    output.deliver(result, args, _titled(replace(plan_of(result), locked=locked), args))
    return 0


def _compare(args: Namespace) -> int:
    from batchshop.cli import report

    task, results = _task(args), []
    for method in args.methods:
        try:
            result, stopped = _run(task, method, args)
        except InfeasibleSchedule as error:
            _say_none_was_found(method, error)
            continue
        results.append(result)
        if stopped:
            break
    results.sort(key=lambda result: result.objective)
    if args.json:
        print(json.dumps({"results": [report.record(result) for result in results]}))
    elif results:
        print(report.comparison(results, task.objective))
    return 0 if results else 1


def _check(args: Namespace) -> int:
    from batchshop.cli import report
    from batchshop.io.schedules.verify import read_plan, read_plan_at

    instance, options = inputs.read_instance(args, args.output, args.gantt), inputs.options(args)
    try:
        if args.now is None:
            plan = read_plan(args.schedule, instance, options)
        else:
            plan = read_plan_at(args.schedule, instance, options, args.now)
    except InfeasibleSchedule as error:
        if args.json:
            print(json.dumps({"feasible": False, "violations": error.violations}))
        else:
            count = len(error.violations)
            print(f"{args.schedule} is infeasible: {count:,} violation{'s' * (count > 1)}")
            print("\n".join(f"  {violation}" for violation in error.violations))
        if args.output or args.gantt:
            print("batchshop: nothing was written, as the plan is infeasible", file=sys.stderr)
        return 1
    plan = _titled(plan, args)
    written = output.write_files(plan, args, args.schedule)
    if args.json:
        assert plan.objective
        figures = {
            "objective": plan.objective.value(plan.measures),
            "measures": plan.measures._asdict(),
        }
        print(json.dumps({"feasible": True, **figures, **report.details(plan)}))
    else:
        print(f"{args.schedule} is feasible.\n{report.summary(plan)}{written}")
    return 0


def _titled(plan: "Plan", args: Namespace) -> "Plan":
    """Return a plan with the objective and the shop's name that the command line gives."""
    from batchshop.problem.objective import objective_of

    instance, source = plan.schedule.instance, Path(args.file).resolve()
    return replace(
        plan,
        objective=objective_of(args.objective, instance),
        objective_is_default=args.objective is None and instance.objective is None,
        shop_name=args.shop_name or (source.name if source.is_dir() else Path(args.file).stem),
    )


def _say_none_was_found(method: str, error: InfeasibleSchedule) -> None:
    print(f"batchshop: {method} found no schedule that keeps every rule; {error}", file=sys.stderr)
    if method != "exact":
        print("One may still exist: try a longer --time-limit, or --method exact.", file=sys.stderr)


def _model(args: Namespace) -> int:
    from batchshop.methods.milp import write_model

    instance = inputs.read_instance(args, args.output)
    with sparing(args.output, is_model) as draft:
        write_model(instance, draft)
    print(f"Wrote {args.output}")
    return 0
