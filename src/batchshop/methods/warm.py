"""Compile every method's kernels into the cache: `python -m batchshop.methods.warm`."""

from concurrent.futures import ProcessPoolExecutor

from batchshop.jit.first_use import cores
from batchshop.methods.runner import load_for
from batchshop.methods.trials import KINDS, Kind


def main() -> None:
    """The search starts from the dispatching methods, so it reaches their kernels too."""
    trials = [*(("search", kind) for kind in KINDS), ("exact", Kind())]
    with ProcessPoolExecutor(min(cores(), len(trials))) as pool:
        list(pool.map(_compile, trials))


def _compile(trial: tuple[str, Kind]) -> None:
    load_for(*trial)


if __name__ == "__main__":
    main()
