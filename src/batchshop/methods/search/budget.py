"""When a search stops: out of iterations or time, at a cost of 0, or when its watcher says so."""

import math
import time
from collections.abc import Callable

from batchshop.methods.base import Settings, Watch
from batchshop.problem.shop import Shop

# The default is FOR_HUNDRED iterations for 100 operations, and grows with their number to
# the power GROWTH, up to MOST.
FOR_HUNDRED, GROWTH, MOST = 2_800_000, 0.8, 25_000_000
# The most iterations between two looks at the clock, and the fewest steps that a cycle gets.
STEP, STEPS = 4000, 50
PACE = 1.2e6  # iterations a second, until that has been measured
TRACE_POINTS = 40


class Clock:
    """What the threads of one run share: the time limit, the watcher, and the best value."""

    def __init__(self, settings: Settings) -> None:
        self.began = time.perf_counter()
        self.deadline = self.began + (settings.time_limit or math.inf)
        self.stopped = False
        self.value_of: Callable[[float], float] = float  # the objective, from a search's cost
        self._watch: Watch | None = settings.watch
        self._least = math.inf
        self._trace: list[tuple[float, float]] = []

    @property
    def seconds_left(self) -> float:
        """The time until the limit, which may be ∞."""
        return self.deadline - time.perf_counter()

    def note(self, cost: float) -> None:
        """Record a thread's best cost."""
        if cost < self._least:
            self._least = cost
            self._trace.append((time.perf_counter() - self.began, self.value_of(cost)))

    def ask(self) -> None:
        """Show the watcher the best value. Only the run's own thread may."""
        if self._watch and not self.stopped and self._trace:
            self.stopped = bool(self._watch(self.value_of(self._least), None))

    def trace(self, value: float) -> tuple[tuple[float, float], ...]:
        """Return falling values down to the final one, spread over the logarithm of time."""
        seconds = time.perf_counter() - self.began
        points: dict[int, tuple[float, float]] = {}
        least = math.inf
        for moment, found in sorted(self._trace):
            if value < found < least:
                least = found
                share = math.log(max(moment / seconds, 1e-4), 1e-4)
                points[int(share * TRACE_POINTS)] = moment, found
        reached = [moment for moment, found in self._trace if found <= value * (1 + 1e-9)]
        end = min(reached, default=seconds)
        return (*(point for point in points.values() if point[0] < end), (end, value))


class Budget:
    """One thread's iterations and time, from now. It is `open` if the user has set neither."""

    def __init__(self, clock: Clock, settings: Settings, shop: Shop, watched: bool) -> None:
        self.open = settings.iterations is None and settings.time_limit is None
        self.to_zero = True  # whether a cost of 0 ends the search
        self._clock, self._watched = clock, watched
        self._iterations = iterations_for(settings, shop)
        self._began = time.perf_counter()
        # Some time is reserved for timing the best schedule again, in the user's units.
        self._seconds = max(clock.seconds_left - 4e-6 * len(shop.operations), 1e-9)
        self._done = 0

    @property
    def used(self) -> float:
        """The share of the budget that is behind us."""
        seconds = (time.perf_counter() - self._began) / self._seconds
        return max(self._done / self._iterations, seconds) if self._iterations else 1.0

    def iterations(self) -> float:
        """Return how many iterations the whole budget comes to, at the pace so far."""
        if self._seconds == math.inf:
            return self._iterations
        pace = (self._done + 0.05 * PACE) / (time.perf_counter() - self._began + 0.05)
        return min(self._iterations, pace * self._seconds)

    def step(self, share: float) -> int:
        """Return the iterations at each temperature of a cycle with this share of the budget."""
        return int(min(max(share, 0) * self.iterations() / STEPS + 1, STEP))

    def take(self, iterations: int) -> int:
        """Count some iterations as spent, and return their number."""
        self._done += iterations
        return iterations

    def over(self, cost: float) -> bool:
        """Tell whether to stop early, given the best cost so far."""
        self._clock.note(cost)
        if self._watched:
            self._clock.ask()
        return self._clock.stopped or (cost <= 0 and self.to_zero)


def iterations_for(settings: Settings, shop: Shop) -> float:
    """Return the iterations that the settings allow. Under a time limit alone, that is ∞."""
    if settings.iterations is not None:
        return settings.iterations
    if settings.time_limit:
        return math.inf
    return min(round(FOR_HUNDRED * (len(shop.operations) / 100) ** GROWTH), MOST)
