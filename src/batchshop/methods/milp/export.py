"""The model as a file for another solver."""

from pathlib import Path

import highspy

from batchshop.errors import InputError
from batchshop.io.atomic import replacing
from batchshop.methods.milp.model import Model
from batchshop.problem.instance import Instance


def write_model(instance: Instance, path: str | Path) -> None:
    """Write LP or MPS, by suffix. The objective is TWT, and names hold positions, never ids."""
    path = Path(path)
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the name of a model file must end in .lp or .mps")
    highs = Model(instance.arrays).load(named=True)
    with replacing(path) as temporary:
        if highs.writeModel(str(temporary)) == highspy.HighsStatus.kError:
            raise InputError(f"{path}: the model could not be written")
