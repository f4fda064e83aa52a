"""When the search stops: out of iterations or time, at TWT 0, or when its watcher says so."""

import math
import time

from batchshop.methods.base import Settings

ITERATIONS = 400_000
# Iterations between two looks at the clock, and the fewest steps that a cooling curve gets.
STEP, STEPS = 1000, 400


class Budget:
    """The time limit counts from here, and the iterations from `start_annealing`."""

    def __init__(self, settings: Settings) -> None:
        self._watch = settings.watch
        self._began = time.perf_counter()
        self._deadline = self._began + (settings.time_limit or math.inf)
        default = math.inf if settings.time_limit else ITERATIONS
        self._iterations = default if settings.iterations is None else settings.iterations
        self._done = 0
        self._stopped = False
        self._step = int(min(self._iterations / STEPS + 1, STEP))

    def start_annealing(self) -> None:
        self._began = time.perf_counter()

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def used(self) -> float:
        """The share of the annealing that is behind us."""
        seconds = (time.perf_counter() - self._began) / max(self._deadline - self._began, 1e-9)
        return max(self._done / self._iterations, seconds) if self._iterations else 1.0

    def iterations(self) -> float:
        """How many the whole budget comes to, at the pace so far."""
        return self._done / max(self.used, 1e-9)

    def take(self) -> int:
        """The iterations of the next step."""
        self._done += self._step
        return self._step

    def over(self, twt: float) -> bool:
        """Whether to stop early, given the best TWT so far."""
        if not self._stopped:
            late = self.seconds_left <= 0
            self._stopped = twt == 0 or late or bool(self._watch and self._watch(twt, None))
        return self._stopped
