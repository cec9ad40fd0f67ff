"""Time and memory of the solvers, side by side in one run. See docs/performance.md."""

import argparse
import os
from functools import cache
from pathlib import Path

import cases
from cases import Case
from matplotlib.figure import Figure
from measure import Run, apart, measure, measure_scan, unit_seconds

from gemfold.report import style

ROOT = Path(__file__).resolve().parents[1]
FOREVER = float("inf")


@cache
def unit(n_bins: int) -> float:
    return apart(unit_seconds, n_bins)


class Bench:
    """Runs measurements and prints each as a row of a Markdown table."""

    def __init__(self, data: Path) -> None:
        self.data = data

    @staticmethod
    def heading(title: str) -> None:
        print(f"\n## {title}\n")
        print("| Case | Bins | xi | Solver | Goal | s to goal | U to goal | s in all | Error | Peak MB |")
        print("|---|---:|---:|---|---|---:|---:|---:|---:|---:|", flush=True)

    def run(
        self,
        case: Case,
        solver: str = "newton",
        limit: float = FOREVER,
        threads: int = 1,
        *,
        to_goal: bool = False,
    ) -> Run:
        run: Run = apart(measure, case, self.data, solver, limit, threads, case.goal if to_goal else None)
        reached = run.time_to(case.goal)
        cells = [
            case.name,
            f"{run.n_bins:,}",
            f"{case.xi:g}",
            solver + (f", {threads} threads" if threads > 1 else ""),
        ]
        cells.append(str(case.goal or "converged"))
        cells += (
            ["not reached", ""]
            if reached is None
            else [f"{reached:.3g}", f"{reached / unit(run.n_bins):,.1f}"]
        )
        cells += [f"{run.seconds:.3g}" + (" (stopped)" if run.converged is None else ""), f"{run.error:.7f}"]
        print(f"| {' | '.join(cells)} | {run.peak_mb:,.0f} |", flush=True)
        return run


def real_maps(bench: Bench, quick: bool) -> dict[str, dict[str, Run]]:
    """The three solvers on chr8 and on GAM, then the default one on the other real maps."""
    bench.heading("Solvers side by side")
    limit = 4 if quick else 40
    chr8 = {"newton": bench.run(cases.CHR8), "steepest": bench.run(cases.CHR8, "steepest")}
    chr8["L-BFGS-B"] = bench.run(cases.CHR8, "L-BFGS-B", limit, to_goal=True)
    gam = {"newton": bench.run(cases.GAM19, to_goal=quick)}
    gam |= {solver: bench.run(cases.GAM19, solver, limit) for solver in ("steepest", "L-BFGS-B")}
    threaded = None if quick else bench.run(cases.GAM19, threads=2)
    ours, baseline = chr8["newton"], chr8["steepest"].seconds
    to_goal = baseline / (ours.time_to(cases.CHR8.goal) or FOREVER)
    print(f"\nOn chr8, the default solver reaches the goal {to_goal:.0f} times as fast as steepest descent")
    print(f"stops, and converges {baseline / ours.seconds:.0f} times as fast.")
    if threaded:
        print(f"On GAM, two threads are {gam['newton'].seconds / threaded.seconds:.2f} times as fast as one.")
    bench.heading("Other real maps")
    for case in (cases.CHR14,) if quick else (cases.CHR14, cases.CHR3, cases.CHR20, *cases.OTHER_GAM):
        bench.run(case)
    return {cases.CHR8.name: chr8, cases.GAM19.name: gam}


def scans(data: Path, chosen: list[tuple[Case, bool]]) -> None:
    """The default scan of each case and, where its flag is set, the one that finishes every fit."""
    print("\n## The scan of N_c and xi\n")
    print("| Case | Bins | Scan | Fits | Abandoned | N_c | xi | Error | s | U | Peak MB |")
    print("|---|---:|---|---:|---:|---:|---:|---:|---:|---:|---:|", flush=True)
    for case, both in chosen:
        models = []
        for full in (False, True)[: 1 + both]:
            fit, seconds, peak = apart(measure_scan, case, data, full)
            models.append((fit.point, fit.model.pairs.tolist(), fit.model.k.tolist()))
            cells = [case.name, f"{len(fit.bins):,}", "full" if full else "default", str(len(fit.scan))]
            cells += [
                str(sum(point.abandoned for point in fit.scan)),
                f"{fit.n_cells:,g}",
                f"{fit.model.xi:g}",
            ]
            cells += [f"{fit.scores.sqrt_lse:.7f}", f"{seconds:.3g}", f"{seconds / unit(len(fit.bins)):,.0f}"]
            print(f"| {' | '.join(cells)} | {peak:,.0f} |", flush=True)
        if models[0] != models[-1]:
            raise SystemExit(f"{case.name}: the default scan and the full one end with different models.")


@style.styled()
def plot(traces: dict[str, dict[str, Run]], growth: list[Run]) -> Figure:
    """The error against time for each solver, and time and memory against size."""
    figure = Figure((style.WIDTH, 5 if traces else 2.6))
    panels = figure.subplots(2 if traces else 1, 2).ravel()
    for axes, (name, runs) in zip(panels, traces.items(), strict=False):
        for solver, run in runs.items():
            axes.semilogx(*zip(*run.trace, strict=True), label=solver)
        axes.set(title=name, xlabel="seconds", ylabel=r"LSE$^{1/2}$")
        axes.legend()
    sizes = [run.n_bins for run in growth]
    seconds, memory = panels[-2:]
    seconds.loglog(sizes, [run.seconds for run in growth], "o-", label="to convergence")
    seconds.loglog(sizes, [unit(n) for n in sizes], "o--", label="U")
    seconds.set(title="Simulated Hi-C", xlabel="bins", ylabel="seconds")
    seconds.legend()
    memory.loglog(sizes, [run.peak_mb for run in growth], "o-")
    memory.set(title="Simulated Hi-C", xlabel="bins", ylabel="peak memory (MB)")
    for axes in (seconds, memory):
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
    style.letter(panels)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the large maps")
    parser.add_argument("--scan", action="store_true", help="only the scan; with --quick, not in full too")
    default = os.environ.get("GEMFOLD_TEST_DATA", ROOT.parent / "shared" / "data")
    parser.add_argument("--data", type=Path, default=default, help="folder of the real maps")
    parser.add_argument("--plot", type=Path, default=Path("results/benchmarks/solvers.png"))
    args = parser.parse_args()

    bench, traces = Bench(args.data), {}
    real = (args.data / cases.CHR8.file).exists()
    scanned = [(cases.CHR8 if real else cases.simulated(200), True)]
    if real and (args.scan or not args.quick):
        scanned.append((cases.CHR20_PART, not args.quick))
    scans(args.data, scanned)
    if args.scan:
        return
    if real:
        traces = real_maps(bench, args.quick)
    else:
        print(f"{args.data / cases.CHR8.file} is missing: no real maps. Give their folder in --data.")
    bench.heading("Growth")
    sizes = (200, 500, 1000) if args.quick else (200, 500, 1000, 2000, 5000)
    growth = [bench.run(cases.simulated(n)) for n in sizes]
    single, threaded = growth[2], bench.run(cases.simulated(1000), threads=2)
    print(f"\nAt 1,000 bins, two threads are {single.seconds / threaded.seconds:.2f} times as fast as one.")
    print("U: " + ", ".join(f"{unit(n):.3g} s at {n:,} bins" for n in sizes))
    style.save(plot(traces, growth), [args.plot])
    print(f"Plot: {args.plot}")


if __name__ == "__main__":
    main()
