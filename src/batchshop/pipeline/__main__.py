"""`python -m batchshop.pipeline ORDER`, as the rules call it. See `orders`."""

import gc
import os
import pickle
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from batchshop.errors import InfeasibleSchedule, InputError

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "ARROW_IO_THREADS",
)


def main(order: str) -> int:
    began = time.perf_counter()
    # Snakemake spreads the jobs over the cores; a job keeps to one.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    # Arrow's own allocator holds on to what is freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    gc.set_threshold(200_000)
    task = pickle.loads(Path(order).read_bytes())
    try:
        import_module(f"batchshop.pipeline.steps.{task.step}").step(task)
    except (InputError, InfeasibleSchedule, OSError) as error:
        if error.__cause__:  # raised by a researcher's own function
            traceback.print_exception(error.__cause__)
        print(f"batchshop: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    seconds = f"{time.perf_counter() - began:.1f} s, {time.process_time():.1f} CPU s"
    print(f"{task.step}: {seconds}{_peak_memory()}")
    gc.freeze()  # spares the collector's last walk over every imported module
    return 0


def _peak_memory() -> str:
    if sys.platform == "win32":
        return ""
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f", {peak / (1e6 if sys.platform == 'darwin' else 1e6 / 1024):.0f} MB at the peak"


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
