"""Every output carries the key of the task that made it, and is current if that key still is.

Neither the times of files nor Snakemake's notes count, so results may be copied or touched.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from batchshop.errors import InputError
from batchshop.io.atomic import replacing
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.storage import archive

FOLDER_KEY = ".key"
_PAGE_MARK = "<!-- batchshop key {} -->\n"


def stamp_folder(folder: Path, key: str, beside: Iterable[Path] = ()) -> None:
    """It holds for as long as its files are there, and those of the folders `beside` it."""
    files = (path for each in (folder, *beside) for path in each.rglob("[!.]*"))
    names = sorted(path.relative_to(folder.parent).as_posix() for path in files)
    (folder / FOLDER_KEY).write_text(json.dumps({"key": key, "files": names}))


def stamp_page(path: Path, key: str) -> None:
    with path.open("ab") as page:
        page.write(_PAGE_MARK.format(key).encode())


def write_receipt(path: Path, key: str, packs: Iterable[Path]) -> None:
    """It holds for as long as the packs are in the store."""
    names = sorted({f"{pack.parent.name}/{pack.name}" for pack in packs})
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text(json.dumps({"key": key, "packs": names}))


def carries(path: Path, key: str, layout: Layout) -> bool:
    """False too for a file that is missing, cut short, or from another version."""
    try:
        if path.is_dir():
            stamp = json.loads((path / FOLDER_KEY).read_bytes())
            return stamp["key"] == key and all((path.parent / x).exists() for x in stamp["files"])
        if path.suffix == ".npz":
            header = archive.read(path, "header")[0]
            beside = (layout.folder / name for name in header.get("beside", []))
            return header.get("key") == key and all(carries(x, key, layout) for x in beside)
        if path.suffix == ".json":
            receipt = json.loads(path.read_bytes())
            return receipt["key"] == key and all(
                (layout.store / name).is_file() for name in receipt["packs"]
            )
        if path.suffix == ".html":
            mark = _PAGE_MARK.format(key).encode()
            with path.open("rb") as page:
                page.seek(-len(mark), os.SEEK_END)
                return page.read() == mark
        from batchshop.pipeline.storage import parquet

        return bool(parquet.stamp_of(path).get("key") == key)
    except (InputError, OSError, ValueError, KeyError, TypeError):
        return False
