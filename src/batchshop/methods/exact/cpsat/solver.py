"""Ask CP-SAT for a schedule that beats the best one, and report what it finds and proves."""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from batchshop.methods.exact.cpsat.model import MOST_COST, Model
from batchshop.methods.exact.cpsat.ticks import Ticks, in_ticks
from batchshop.methods.proving import Progress

POLL_SECONDS = 0.05
# With more jobs than this, CP-SAT is not started again after a run that improves neither the
# schedule nor the bound. The search gets the remaining time.
HOPELESS_JOBS = 30


class Solver(cp_model.CpSolverSolutionCallback):
    """CP-SAT on one shop, in a thread of its own so that a watcher or Ctrl-C can stop it."""

    def __init__(self, progress: Progress, ticks: Ticks) -> None:
        super().__init__()
        self.progress = progress
        self._finished = False
        self._use(ticks)

    def run(self, seconds: float) -> None:
        """Work on the proof for at most `seconds`. A later call starts CP-SAT afresh."""
        progress, deadline = self.progress, time.perf_counter() + seconds
        before = progress.value, progress.bound
        while not self._finished and not progress.over():
            if not self._solve(min(deadline - time.perf_counter(), progress.seconds_left)):
                large = len(progress.instance.jobs) > HOPELESS_JOBS and progress.value < math.inf
                self._finished = large and before == (progress.value, progress.bound)
                return
            if self.model.exact and self._feasible and not self._past_cutoff:
                progress.prove(progress.value)
            progress.conclude()
            self._finished = progress.over() or not self._extend_calendars()

    def on_solution_callback(self) -> None:
        """Keep a solution for the main thread. CP-SAT calls this from its own."""
        self._solutions.append(list(self.response_proto.solution))

    def _use(self, ticks: Ticks) -> None:
        self.model = Model(ticks, self.progress.settings.objective)
        self._solutions: list[list[int]] = []
        self._ceiling = 2 * MOST_COST  # only solutions that cost less are wanted
        self._bound = 0.0  # on the cost of those solutions
        self._past_cutoff = False  # whether the best solution ignores a calendar
        self._feasible = False  # whether it gave a feasible schedule

    def _extend_calendars(self) -> bool:
        """Double the time up to the cutoff if the optimum passed it. Return whether we did."""
        progress, horizon = self.progress, self.model.ticks.horizon
        if not self._past_cutoff:
            return False
        shop, cutoff = progress.instance.shop, 2 * horizon.cutoff - horizon.origin
        if ticks := in_ticks(shop, progress.settings.objective, progress.seconds_left, cutoff):
            self._use(ticks)
        return ticks is not None

    def _solve(self, seconds: float) -> bool:
        """Run CP-SAT once, and return whether it ran to its end."""
        progress, model = self.progress, self.model
        if progress.value < math.inf:
            to_beat = math.ceil((progress.value - model.offset) / model.unit - 1e-6)
            self._ceiling = min(self._ceiling, max(to_beat, 0))
            model.model.add(model.cost < self._ceiling)
        solver = self._solver(seconds)
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(solver.solve, model.model, self)
            try:
                while not wait([future], POLL_SECONDS).done and not progress.over():
                    self._report()
            finally:
                while not future.done():
                    solver.stop_search()
                    wait([future], POLL_SECONDS)
        status = future.result()
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
        self._raise_bound(
            math.inf if status == cp_model.INFEASIBLE else solver.best_objective_bound
        )
        self._report()
        return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)

    def _solver(self, seconds: float) -> cp_model.CpSolver:
        solver, settings = cp_model.CpSolver(), self.progress.settings
        solver.best_bound_callback = self._raise_bound
        solver.parameters.max_time_in_seconds = max(seconds, 1e-3)
        solver.parameters.num_workers = settings.threads
        solver.parameters.random_seed = settings.seed % 2**31
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.cp_model_presolve = False  # it makes proofs on fine ticks slower
        # Without a choice for each pair of batches, it refutes an overlap one tick at a time.
        solver.parameters.use_strong_propagation_in_disjunctive = True
        solver.parameters.linearization_level = 0  # the LP costs more time than it saves
        solver.parameters.catch_sigint_signal = False
        return solver

    def _raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def _report(self) -> None:
        """Offer the newest solution that still holds in real numbers, and pass on the bound."""
        progress, model = self.progress, self.model
        fresh = [self._solutions.pop(0) for _ in range(len(self._solutions))]
        if fresh:
            self._past_cutoff = model.passes_cutoff(fresh[-1])
        for values in reversed(fresh):
            feasible = progress.offer(model.schedule(progress.instance, values))
            self._feasible = feasible and values is fresh[-1]
            if feasible:
                break
        least = self._bound if progress.value == math.inf else min(self._bound, self._ceiling)
        progress.prove(min(model.offset + model.unit * least, progress.value))
