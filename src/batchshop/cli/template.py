"""The command that writes a shop workbook to fill in."""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from batchshop.cli import inputs
from batchshop.errors import InputError
from batchshop.io.options import flag

# Those that the example's sheet of settings can take; the others describe a file to read.
_SETTINGS = ("start", "time_unit", "time_zone", "date_order")


def register(commands: Any) -> None:
    """Add the command to the parser's."""
    parser = commands.add_parser(
        "template",
        help="write a shop workbook to fill in",
        description="Write a shop workbook with a small example, or with the shop of another file.",
        allow_abbrev=False,
    )
    parser.set_defaults(handler=_template)
    parser.add_argument(
        "output", metavar="FILE", type=Path, help="a name that ends in .xlsx, or a folder for CSV"
    )
    parser.add_argument(
        "--from",
        dest="file",
        metavar="FILE",
        help="fill it from a job table, a workbook, instance JSON or a Chiang file",
    )
    inputs.add_reading_options(parser)


def _template(args: Namespace) -> int:
    from batchshop.io.workbook.example import example
    from batchshop.io.workbook.write import write_workbook

    options = inputs.options(args).validated()
    if args.file is not None:
        instance = inputs.read_instance(args, args.output)
    else:
        for name, value in options._asdict().items():
            if value is not None and name not in _SETTINGS:
                raise InputError(f"{flag(name)} describes a file to read, so it needs --from")
        instance = example(options)
    write_workbook(instance, args.output)
    jobs = len(instance.job_ids)
    what = f"{jobs:,} job{'s' * (jobs > 1)}" if args.file else "an example to replace with your own"
    print(f"Wrote {args.output}, with {what}.")
    if any(job.route and not isinstance(job.route, str) for job in instance.jobs):
        print(
            "Jobs with steps or quantities of their own have routes such as #1, with fixed times."
        )
    print(f"Next: batchshop solve {shlex.quote(str(args.output))} --output plan.xlsx")
    return 0
