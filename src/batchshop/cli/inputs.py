"""The instance file and its options, which every planner's command takes."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from batchshop.errors import InputError
from batchshop.io.options import DATE_ORDERS, DECIMALS, FIELDS, Options

if TYPE_CHECKING:
    from batchshop.problem.instance import Instance


def add_input_options(parser: ArgumentParser) -> None:
    """Add the instance file and the options of reading it."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a shop workbook or its folder of CSV files, a job table (CSV, xlsx, xls, ods, "
        "Parquet), instance JSON or a Chiang file",
    )
    add_reading_options(parser)


def add_reading_options(parser: ArgumentParser) -> None:
    """Add a flag for each field of `Options`."""
    add = parser.add_argument_group("job tables and workbooks").add_argument
    add(
        "--machines",
        type=_machines,
        metavar="3,5",
        help="the number of machines at each stage, or their names, as in 3,F1+F2",
    )
    add(
        "--batch-size",
        type=_capacities,
        metavar="4,8",
        help="what a batch holds at each stage: so many jobs, or this sum of their sizes",
    )
    add(
        "--column",
        dest="columns",
        action="append",
        metavar="FIELD=TITLE",
        help=f"which column holds {', '.join(FIELDS)} or p1, p2 ...; may be repeated",
    )
    add("--weights", metavar="High=5,Low=1", help="the weight of each priority word or rank")
    add(
        "--split",
        action="store_true",
        default=None,
        help="split an order that is too large for a batch into full loads and a remainder",
    )
    add(
        "--time-unit",
        metavar="UNIT",
        help="with dates, what the processing times count: seconds, minutes, hours or days",
    )
    add("--start", metavar="DATE", help="when the plan begins (default: the first release)")
    add("--time-zone", metavar="ZONE", help="the clock that dates are on, such as Europe/Berlin")
    add("--decimal", choices=DECIMALS, metavar="MARK", help="the decimal mark, '.' or ','")
    add("--date-order", choices=DATE_ORDERS, help="how to read 03/04/2026")
    add("--encoding", metavar="NAME", help="the file's code page, such as cp1250")
    add("--sheet", metavar="NAME", help="the workbook's sheet that holds the jobs")


def options(args: Namespace) -> Options:
    """Collect the flags that say how to read a file."""
    return Options(*(getattr(args, name) for name in Options._fields))


def read_instance(args: Namespace, *outputs: Path | None) -> "Instance":
    """Read the instance, after making sure that no output would replace a file of it."""
    from batchshop.io.read import read

    source = Path(args.file)
    for output in filter(None, outputs):
        if _is_same(output, source) or _is_sheet(output.resolve(), source):
            raise InputError(f"{output}: this is the input; choose another name for the output")
    return read(args.file, **options(args)._asdict())


def _is_same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


def _is_sheet(path: Path, folder: Path) -> bool:
    from batchshop.io.workbook.sources import kind_of_file

    return _is_same(path.parent, folder) and kind_of_file(path) is not None


def _machines(text: str) -> list[int | list[str]]:
    """Parse --machines. A single name needs a plus sign too, or a mistyped count would be one."""
    try:
        return [
            [name.strip() for name in part.rstrip("+ ").split("+")]
            if "+" in part.lstrip("+ ")
            else int(part)
            for part in text.split(",")
        ]
    except ValueError:
        raise ArgumentTypeError(
            f"give a whole number for each stage, as in 3,5, or names, as in 3,F1+F2, not {text!r}"
        ) from None


def _capacities(text: str) -> list[float]:
    try:
        return [float(part) if "." in part else int(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"give a number for each stage, as in 4,8, not {text!r}") from None
