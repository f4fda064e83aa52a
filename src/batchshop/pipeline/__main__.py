"""`python -m batchshop.pipeline STEP FOLDER SPEC [WILDCARD ...]`, as the rules call it."""

import gc
import json
import os
import resource
import sys
import time
import traceback
from importlib import import_module
from importlib.abc import MetaPathFinder
from typing import Any

from batchshop.errors import InfeasibleSchedule, InputError

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "ARROW_IO_THREADS",
)


class _Lean(MetaPathFinder):
    """pyarrow and Numba import these if they can, which doubles the start-up of a short job."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> None:
        if name in ("pandas", "scipy.linalg"):
            raise ImportError(f"{name} is left out of the jobs that run dispatching methods")


def main(step: str, folder: str, spec_json: str, *wildcards: str) -> int:
    began = time.perf_counter()
    # Snakemake spreads the jobs over the cores; a job keeps to one.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    spec = json.loads(spec_json)
    method = spec["methods"][0] if step == "solve" else {}
    if method and not method["own"] and "time_limit" not in method["reads"]:
        sys.meta_path.insert(0, _Lean())
    gc.set_threshold(200_000)

    from batchshop.pipeline.layout import Layout

    try:
        import_module(f"batchshop.pipeline.{step}").step(Layout(folder), spec, *wildcards)
    except (InputError, InfeasibleSchedule, OSError) as error:
        if method.get("own") and error.__cause__:
            traceback.print_exception(error.__cause__)
        print(f"batchshop: {error}", file=sys.stderr)
        return 2
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"{step}: {time.perf_counter() - began:.1f} s, {megabytes:.0f} MB at the peak")
    gc.freeze()  # spares the collector's last walk over every imported module
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
