"""Compile every method's kernels into the cache: `python -m batchshop.methods.warm`."""

from concurrent.futures import ProcessPoolExecutor

from batchshop.jit.first_use import cores
from batchshop.methods.registry import METHODS
from batchshop.methods.runner import load


def main() -> None:
    # The registry ends with the methods that take longest to compile, so they go first.
    methods = list({method.module: name for name, method in reversed(METHODS.items())}.values())
    with ProcessPoolExecutor(min(cores(), len(methods))) as pool:
        list(pool.map(_compile, methods))


def _compile(method: str) -> None:
    load(method)


if __name__ == "__main__":
    main()
