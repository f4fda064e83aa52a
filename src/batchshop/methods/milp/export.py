"""The model as a file for another solver."""

import errno
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy

from batchshop.errors import InputError
from batchshop.methods.milp.model import Model, refuse_other
from batchshop.methods.proving import at_zero
from batchshop.problem.instance import Instance
from batchshop.problem.objective import objective_of

# Each format's sign of a comment, and its last line.
FORMATS = {".lp": ("\\", "end"), ".mps": ("*", "ENDATA")}
# HiGHS's short names of sections are not known to every solver: CBC takes `bin` for a variable.
SECTIONS = {"min": "Minimize", "st": "Subject To", "bounds": "Bounds", "bin": "Binaries"}


def write_model(instance: Instance, path: str | Path) -> None:
    """Write LP or MPS, by suffix. The objective is TWT, and names hold positions, never ids."""
    path, shop = Path(path), instance.arrays
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path}: the name of a model file must end in .lp or .mps")
    objective = objective_of(None, instance)
    refuse_other(instance, objective)
    shop = shop._replace(weight=objective.twt * shop.weight)
    text = _text(Model(at_zero(shop)).load(named=True), suffix)
    if suffix == ".lp":
        text = re.sub(r"^(gen|semi)\n", "", text, flags=re.MULTILINE)  # both are empty
        text = re.sub(r"^\w+$", lambda line: SECTIONS.get(line[0], line[0]), text, flags=re.M)
    origin = float(shop.release.min())
    heading = f"batchshop: times count from the first release, at {origin!r}"
    path.write_text(f"{FORMATS[suffix][0]} {heading}\n{text}", "ascii")


def _text(highs: highspy.Highs, suffix: str) -> str:
    """HiGHS writes only to a file, and reports success even when the disk cuts it short."""
    with TemporaryDirectory(prefix="batchshop-") as folder:
        draft = Path(folder, f"model{suffix}")
        failed = highs.writeModel(str(draft)) == highspy.HighsStatus.kError
        text = "" if failed else draft.read_text("ascii")
        if not text.endswith(f"\n{FORMATS[suffix][1]}\n"):
            cause = "the model could not be written in full; is the disk full?"
            raise OSError(errno.EIO, cause, str(Path(folder).parent))
    return text
