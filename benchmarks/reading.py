"""CPU time to read large job tables. Run with PYTHONPATH set to each version to compare them."""

import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

from openpyxl import Workbook

import batchshop

HEADER = ["job", "family", "release", "due", "weight", "p1", "p2"]


def rows(count: int) -> Iterator[list[object]]:
    return ([f"L{n}", f"F{n % 5}", n % 97, n % 97 + 30, 1, 2 + n % 5, 4] for n in range(count))


def workbook(path: Path, count: int, far_cell: bool = False) -> None:
    """openpyxl would take longer to write the rows than any version takes to read them."""
    Workbook().save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    xml = [
        f'<row r="{number}">'
        + "".join(
            f'<c r="{letter}{number}" t="inlineStr"><is><t>{value}</t></is></c>'
            if isinstance(value, str)
            else f'<c r="{letter}{number}"><v>{value}</v></c>'
            for letter, value in zip("ABCDEFG", row, strict=True)
        )
        + "</row>"
        for number, row in enumerate([HEADER, *rows(count)], 1)
    ]
    xml += ['<row r="1048576"><c r="XFD1048576" s="0"/></row>'] * far_cell
    parts["xl/worksheets/sheet1.xml"] = (
        '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        f"<sheetData>{''.join(xml)}</sheetData></worksheet>"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)


def text(path: Path, count: int) -> None:
    path.write_text("\n".join(",".join(map(str, row)) for row in [HEADER, *rows(count)]))


CASES = {
    "20,000 rows.xlsx": lambda path: workbook(path, 20_000),
    "200,001 rows.xlsx": lambda path: workbook(path, 200_001),
    "a far formatted cell.xlsx": lambda path: workbook(path, 10, far_cell=True),
    "20,000 rows.csv": lambda path: text(path, 20_000),
}

if __name__ == "__main__":
    read = batchshop.read
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or CASES:
            CASES[name](Path(folder, name))
            began, outcome = time.process_time(), "read"
            try:
                read(Path(folder, name), machines=[3, 5], batch_size=[4, 8])
            except batchshop.InputError:
                outcome = "refused"
            print(f"{name:28}{outcome:9}{time.process_time() - began:6.2f} s")
