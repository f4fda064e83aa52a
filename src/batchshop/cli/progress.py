"""Show how a long run is going, and let Ctrl-C end it with the best schedule so far."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from batchshop.planning.words import number

_QUIET = 2.0  # seconds before the first line
_PAUSE_ON_TERMINAL, _PAUSE_IN_LOG = 0.25, 10.0


class Progress:
    """A method's `watch`: it shows the best value so far, and asks for a stop after Ctrl-C."""

    def __init__(self, objective: str) -> None:
        self._objective = objective
        self.stopped = False
        self._began: float | None = None
        self._next = _QUIET
        self._width = 0

    def __call__(self, best: float, bound: float | None) -> bool:
        self._began = self._began or time.monotonic()
        if (elapsed := time.monotonic() - self._began) >= self._next:
            proven = "" if bound is None else f", lower bound {number(bound)}"
            value = f"{self._objective} {number(best)}{proven}"
            line = f"{elapsed:.0f} s: best {value} (Ctrl-C stops and keeps it)"
            if sys.stderr.isatty():
                print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
                self._width, self._next = len(line), elapsed + _PAUSE_ON_TERMINAL
            else:
                print(line, file=sys.stderr)
                self._next = elapsed + _PAUSE_IN_LOG
        return self.stopped

    def interrupt(self, *_: object) -> None:
        """Answer Ctrl-C by asking the method to stop.

        With no schedule to keep, or on a second Ctrl-C, the system ends the process.
        A KeyboardInterrupt would not do: Numba's compiler prints it and carries on.
        """
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if self._began is None:
            os.write(2, b"batchshop: interrupted before there was a schedule to keep\n")
            signal.raise_signal(signal.SIGINT)
        self.stopped = True

    def finish(self) -> None:
        """Clear the line of progress, and say if the run was cut short."""
        if self._width:
            print(f"\r{'':{self._width + 2}}\r", end="", file=sys.stderr)
        if self.stopped:
            print("Stopped early, with the best schedule so far.", file=sys.stderr)


@contextmanager
def watching(objective: str) -> Iterator[Progress]:
    """Give a run a `Progress` that answers Ctrl-C until the run ends."""
    progress = Progress(objective)
    before = signal.signal(signal.SIGINT, progress.interrupt)
    try:
        yield progress
    finally:
        signal.signal(signal.SIGINT, before)
        progress.finish()
