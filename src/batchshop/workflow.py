"""Where the workflow is. The Snakefile that `batchshop init` writes includes `SNAKEFILE`."""

from pathlib import Path

__all__ = ["SNAKEFILE"]

_PACKAGE = Path(__file__).parent
# A wheel carries the checkout's own files in `project`.
_PROJECT = _PACKAGE / "project" if (_PACKAGE / "project").is_dir() else _PACKAGE.parent.parent

SNAKEFILE = str(_PROJECT / "Snakefile")
