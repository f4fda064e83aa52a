"""Ask CP-SAT for a schedule that beats the best one, and report what it finds and proves."""

import math
from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from batchshop.methods.exact.cpsat.model import Model
from batchshop.methods.exact.cpsat.ticks import MOST_COST, Ticks
from batchshop.methods.proving import Progress

POLL_SECONDS = 0.05
# Past so many jobs, a go that gains nothing is the last: the search makes more of the time.
HOPELESS = 30


class Solver(cp_model.CpSolverSolutionCallback):
    """CP-SAT runs in a thread of its own, so that a watcher or Ctrl-C can stop it at any time."""

    def __init__(self, progress: Progress, ticks: Ticks) -> None:
        super().__init__()
        self.progress, self.ticks, self.model = progress, ticks, Model(ticks)
        self._solutions: list[list[int]] = []
        self._bound = 0.0  # on the cost of the solutions below the ceiling
        self._ceiling = 2 * MOST_COST
        self._realised = False  # whether the last solution gave a feasible schedule
        self._finished = False

    def run(self, seconds: float) -> None:
        progress, costs = self.progress, self.ticks.costs
        if self._finished or progress.over():
            return
        if progress.value < math.inf:
            to_beat = math.ceil((progress.value - costs.offset) / costs.unit - 1e-6)
            self._ceiling = min(self._ceiling, max(to_beat, 0))
            self.model.model.add(self.model.cost < self._ceiling)
        before = progress.value, progress.bound
        solver = self._solver(min(seconds, progress.seconds_left))
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(solver.solve, self.model.model, self)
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
        self._finished = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        self._raise(math.inf if status == cp_model.INFEASIBLE else solver.best_objective_bound)
        self._report()
        if self._finished and progress.value < math.inf:
            if self.ticks.exact and status == cp_model.OPTIMAL and self._realised:
                progress.prove(progress.value)
            progress.conclude()
        elif len(self.ticks.waits) > HOPELESS and progress.value < math.inf:
            self._finished = before == (progress.value, progress.bound)

    def on_solution_callback(self) -> None:
        self._solutions.append(list(self.response_proto.solution))

    def _solver(self, seconds: float) -> cp_model.CpSolver:
        solver, settings = cp_model.CpSolver(), self.progress.settings
        solver.best_bound_callback = self._raise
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

    def _raise(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def _report(self) -> None:
        """Offer the newest solution that still holds in real numbers, and pass on the bound."""
        progress, costs = self.progress, self.ticks.costs
        fresh = [self._solutions.pop(0) for _ in range(len(self._solutions))]
        for values in reversed(fresh):
            feasible = progress.offer(self.model.schedule(progress.instance, values))
            self._realised = feasible and values is fresh[-1]
            if feasible:
                break
        bound = costs.offset + costs.unit * min(self._bound, self._ceiling)
        progress.prove(min(bound, progress.value))
