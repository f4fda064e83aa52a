"""The instance file and its options, which every planner's command takes."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from batchshop.errors import InputError
from batchshop.io.options import DATE_ORDERS, DECIMALS, Options

if TYPE_CHECKING:
    from batchshop.problem.instance import Instance


def add_input_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a job table (CSV, TSV, xlsx, Parquet), instance JSON or a Chiang file",
    )
    add = parser.add_argument_group("job tables").add_argument
    add("--machines", type=_counts, metavar="3,5", help="the number of machines at each stage")
    add("--batch-size", type=_counts, metavar="4,8", help="the most jobs in a batch at each stage")
    add(
        "--time-unit",
        metavar="UNIT",
        help="with dates, what the processing times count: seconds, minutes, hours or days",
    )
    add("--start", metavar="DATE", help="when the plan begins (default: the first release)")
    add("--decimal", choices=DECIMALS, metavar="MARK", help="the decimal mark, '.' or ','")
    add("--date-order", choices=DATE_ORDERS, help="how to read 03/04/2026")
    add("--encoding", metavar="NAME", help="the file's code page, such as cp1250")
    add("--sheet", metavar="NAME", help="the workbook's sheet that holds the jobs")


def options(args: Namespace) -> Options:
    return Options(*(getattr(args, name) for name in Options._fields))


def read_instance(args: Namespace, *outputs: Path | None) -> "Instance":
    """The instance, once it is sure that none of the outputs would replace its file."""
    from batchshop.io.read import read

    for output in outputs:
        if output and output.exists() and output.samefile(args.file):
            raise InputError(f"{output}: this is the input; choose another name for the output")
    return read(args.file, **options(args)._asdict())


def _counts(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(
            f"give a whole number for each stage, as in 3,5, not {text!r}"
        ) from None
