"""One measurement, in a process of its own so that it starts cold and its peak memory is its own."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from cases import Case
from scipy import optimize
from threadpoolctl import threadpool_limits

from gemfold import Fit, reconstruct
from gemfold.fit.positive import newton, steepest
from gemfold.fit.positive.newton import starting_point
from gemfold.fit.positive.newton.evaluation import PanelObjective, Workers
from gemfold.fit.positive.objective import DenseEvaluation, is_optimal
from gemfold.fit.problem import Monitor, Problem, Solution, State, Step
from gemfold.model.backbone import Backbone


@dataclass(frozen=True)
class Run:
    """The error after each iteration, against seconds. `converged` is None for a run that was cut short."""

    n_bins: int
    trace: list[tuple[float, float]]
    seconds: float
    converged: bool | None
    peak_mb: float

    @property
    def error(self) -> float:
        """The lowest error reached."""
        return min(error for _, error in self.trace)

    def time_to(self, goal: float | None) -> float | None:
        """Seconds until the error was at most `goal`, or until convergence; None if that never came."""
        if goal is None:
            return self.seconds if self.converged else None
        return next((seconds for seconds, error in self.trace if error <= goal), None)


class _Enough(Exception):
    """Raised by a monitor to stop a solver."""


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def unit_seconds(n: int) -> float:
    """U: one float64 inverse and two products of size n on one thread; the best of a few tries."""
    matrix = np.random.default_rng(0).random((n, n)) + n * np.eye(n)
    times: list[float] = []
    with threadpool_limits(1):
        while sum(times) < 1.5:
            started = time.perf_counter()
            np.linalg.inv(matrix) @ matrix @ matrix
            times.append(time.perf_counter() - started)
    return min(times)


def measure(case: Case, data: Path, solver: str, limit: float, threads: int, stop_at: float | None) -> Run:
    """Run a solver until it ends, reaches the error `stop_at` or has taken `limit` seconds."""
    target = case.load(data)
    problem = Problem(target.values, target.mask, Backbone(target.bins.lengths), case.xi)
    solve = {"newton": newton.solve, "steepest": steepest.solve, "L-BFGS-B": _scipy}[solver]
    trace, converged = [], None

    def monitor(step: Step) -> None:
        trace.append((time.perf_counter() - started, step.sqrt_lse))
        if trace[-1][0] > limit or step.sqrt_lse <= (stop_at or 0):
            raise _Enough

    with threadpool_limits(threads), suppress(_Enough):
        started = time.perf_counter()
        converged = solve(problem, None, monitor, None).converged
    return Run(len(target.values), trace, time.perf_counter() - started, converged, peak_mb())


def measure_scan(case: Case, data: Path, full_scan: bool) -> tuple[Fit, float, float]:
    """The default scan on one thread, whatever the case's xi and N_c: its fit, seconds and peak MB."""
    contacts = case.contacts(data)
    with threadpool_limits(1):
        started = time.perf_counter()
        fit = reconstruct(contacts, keep_empty=case.keep_empty, full_scan=full_scan)
    return fit, time.perf_counter() - started, peak_mb()


def _scipy(problem: Problem, max_iterations: int | None, monitor: Monitor, state: State | None) -> Solution:
    """L-BFGS-B on all pairs, from the default solver's start and with each k in units of 1 / <r^2>."""
    start = starting_point(PanelObjective(problem, Workers()))
    pairs = np.argwhere(np.triu(problem.free_pairs()))
    index, units = tuple(pairs.T), start.units(pairs)
    initial = problem.model(start.pairs, start.k).coupling_matrix()[index] / units

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        couplings = np.zeros(problem.target.shape)
        couplings[index] = couplings.T[index] = x * units
        point = DenseEvaluation(problem, couplings)
        return point.lse * problem.n_entries, point.gradient()[index] * units * problem.n_entries

    def report(intermediate_result: optimize.OptimizeResult) -> None:
        monitor(Step(0, (intermediate_result.fun / problem.n_entries) ** 0.5, 0))

    options = {"maxiter": 10**6, "maxfun": 10**6, "ftol": 1e-12, "gtol": 0}
    bounds = optimize.Bounds(0, np.inf)
    result = optimize.minimize(
        objective, initial, (), "L-BFGS-B", True, bounds=bounds, callback=report, options=options
    )
    model = problem.model(pairs, result.x * units)
    return Solution(model, is_optimal(problem, model), result.nit)


def peak_mb() -> float:
    # On Linux, ru_maxrss would include the peak of the parent at the time of the fork.
    with suppress(OSError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
