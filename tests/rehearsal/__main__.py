"""Run the paper's config on simulated data from a loopback server. Other flags go to `gemfold run`."""

import argparse
import contextlib
import signal
import subprocess
import sys
from pathlib import Path

from support.runs import GEMFOLD
from support.server import QUICK_CLIENT, Fault, Server

from rehearsal.stage import NAME, paper_sheet, prepare
from rehearsal.verdict import faults, promised_figures


def main():
    parser = argparse.ArgumentParser(prog="rehearsal", description=__doc__, allow_abbrev=False)
    parser.add_argument("--quick", action="store_true", help="small regions, few fits and short simulations")
    parser.add_argument("--few-rows", action="store_true", help="with --quick: one row of each kind")
    parser.add_argument("--folder", type=Path, help="the working directory, with its own resources/")
    args, flags = parser.parse_known_args()
    few = args.quick and args.few_rows
    folder = args.folder or Path("results", "rehearsal-quick" if args.quick else "rehearsal")
    with serving(folder) as server:
        config = prepare(folder, server, args.quick, few)
        server.inject(Fault(hang_up=True))
        server.inject(Fault(status=503), after=5)
        # Ctrl-C reaches the workflow by itself, which needs time to stop its jobs.
        signal.signal(signal.SIGINT, lambda number, frame: None)
        status = subprocess.call([*GEMFOLD, "run", str(config), "--directory", str(folder), *flags])
    if status or {"-n", "--dry-run", "--dryrun"} & set(flags):
        return status
    if found := faults(folder / "results" / NAME, few):
        return "\n  ".join(["The rehearsal failed:", *found])
    n_rows, n_figures = len(paper_sheet(few)), len(promised_figures(few))
    print(f"The rehearsal passed: {n_rows} rows and {n_figures} figures, all simulated.")
    return 0


@contextlib.contextmanager
def serving(folder):
    """A server on the port of the last rehearsal, if that is free: a new address would repeat every job."""
    served, record = folder / "served", folder / "port"
    served.mkdir(parents=True, exist_ok=True)
    defaults = dict.fromkeys(QUICK_CLIENT, "")
    with contextlib.ExitStack() as stack:
        try:
            server = stack.enter_context(Server(served, port=int(record.read_text()), **defaults))
        except (OSError, ValueError):
            server = stack.enter_context(Server(served, **defaults))
        record.write_text(str(server.port))
        yield server


if __name__ == "__main__":
    sys.exit(main())
