"""The commands about one shop: solve, compare, check and model."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from batchshop.cli import inputs, output
from batchshop.cli.progress import watching
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.io.atomic import replacing
from batchshop.methods.registry import DEFAULT_METHOD, LOOK_AHEADS, METHODS, WINDOW, lookup

if TYPE_CHECKING:
    from batchshop.methods.runner import Result
    from batchshop.problem.instance import Instance

# These prove optimality, which on a shop of real size takes all the time that they are given.
_PROVERS = ("milp", "exact")


def register(commands: Any) -> None:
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

    parser = command("check", _check, "verify a schedule: name each violation, or print its TWT")
    parser.add_argument("schedule", metavar="SCHEDULE", help="a table or JSON, as solve writes it")

    parser = command("model", _model, "write the mixed-integer model for another solver")
    parser.add_argument(
        "--output",
        metavar="FILE",
        required=True,
        type=output.output_path((".lp", ".mps")),
        help="the model as .lp or .mps",
    )


def _add_settings(parser: ArgumentParser, method_flag: str, **method_option: Any) -> None:
    add = parser.add_argument_group("method").add_argument
    add(method_flag, **method_option)
    add("--time-limit", type=float, metavar="SECONDS", help="for search, milp and exact")
    add(
        "--iterations", type=int, metavar="N", help="for search: a limit that gives repeatable runs"
    )
    add("--seed", type=int, default=0, metavar="N", help="of the random choices (default: 0)")
    add(
        "--window",
        type=float,
        default=WINDOW,
        metavar="TIME",
        help="how far ahead the BATC methods see jobs arrive (default: %(default)g)",
    )
    add("--look-ahead", type=float, metavar="K", help="default: the best of 0.5, 1.0 ... 5.0")


def _method(name: str) -> str:
    try:
        lookup(name)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    return name


def _run(instance: "Instance", method: str, args: Namespace) -> tuple["Result", bool]:
    """The result, and whether the user cut the run short."""
    from batchshop.methods.base import Settings
    from batchshop.methods.runner import best_run

    given = {name: getattr(args, name) for name in ("window", "seed", "iterations", "time_limit")}
    look_aheads = LOOK_AHEADS if args.look_ahead is None else [args.look_ahead]
    with watching() as progress:
        result = best_run(instance, method, Settings(watch=progress, **given), look_aheads)
    return result, progress.stopped


def _solve(args: Namespace) -> int:
    instance = inputs.read_instance(args, args.output, args.gantt)
    output.deliver(_run(instance, args.method, args)[0], args)
    return 0


def _compare(args: Namespace) -> int:
    instance, results = inputs.read_instance(args), []
    for method in args.methods:
        result, stopped = _run(instance, method, args)
        results.append(result)
        if stopped:
            break
    results.sort(key=lambda result: result.objective)
    if args.json:
        print(json.dumps({"results": [output.record(result) for result in results]}))
    else:
        print(output.comparison(results))
    return 0


def _check(args: Namespace) -> int:
    from batchshop.io.schedules.verify import read_schedule
    from batchshop.problem.checker import check

    instance = inputs.read_instance(args)
    try:
        schedule = read_schedule(args.schedule, instance, inputs.options(args))
    except InfeasibleSchedule as error:
        count = len(error.violations)
        print(f"{args.schedule} is infeasible: {count:,} violation{'s' * (count > 1)}")
        print("\n".join(f"  {violation}" for violation in error.violations))
        return 1
    print(f"{args.schedule} is feasible.\n{output.summary(schedule, check(instance, schedule))}")
    return 0


def _model(args: Namespace) -> int:
    from batchshop.methods.milp import write_model

    instance = inputs.read_instance(args, args.output)
    with replacing(args.output) as draft:
        write_model(instance, draft)
    print(f"Wrote {args.output}")
    return 0
