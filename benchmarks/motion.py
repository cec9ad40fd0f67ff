"""The error of encounter times against exact trajectories, and the picture of a real locus in motion.

    python benchmarks/motion.py [--paths 2000] [--figure docs/motion.png]

The data sets come from the folder in --data or GEMFOLD_TEST_DATA.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gemfold
from gemfold.report.panels import label_track
from gemfold.report.style import COLOURS, WIDTH, letter, save, styled

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.first_passage import waiting_times

#: Two beads, a capture radius and the time step: of a bare chain of 30 beads, and of the locus.
CHAIN = [(0, 29, 1, 0.03), (10, 20, 1, 0.02), (14, 16, 1, 0.002), (10, 20, 2, 0.01), (10, 20, 4, 0.002)]
LOCUS = [(11, 24, 1, 0.005), (11, 36, 1, 0.005), (11, 36, 0.5, 0.005), (11, 36, 2, 0.002)]


@styled()
def picture(fit: gemfold.Fit) -> Figure:
    """Moduli of one locus, the displacement of two pairs, and the wait for every partner."""
    predictions = gemfold.Predictions(fit)
    anchor, partner, other = (gemfold.bead_at(fit, f"chr8:{mb}M") for mb in (134.22, 133.88, 134.56))
    figure = Figure(figsize=(WIDTH, 2.3))
    moduli, displacement, wait = panels = figure.subplots(1, 3)
    scale = np.logspace(-2, 2.5, 80)
    modulus = predictions.complex_modulus(scale)[:, anchor]
    moduli.loglog(scale, np.c_[modulus.real, modulus.imag], label=["storage", "loss"])
    moduli.set(xlabel=r"angular frequency (1/$\tau$)", ylabel="modulus ($G_0$)", title="134.22 Mb")
    msd = predictions.pair_mean_square_displacement(anchor, [partner, other], scale)
    displacement.loglog(scale, msd, label=["133.88 Mb, a loop", "134.56 Mb, no loop"])
    displacement.set(xlabel=r"lag ($\tau$)", ylabel="MSD of the vector ($b^2$)", title="from 134.22 Mb to")
    others = np.delete(np.arange(len(fit.bins)), anchor)
    wait.plot(others + 0.5, predictions.encounter_time(anchor, others), color="0.2")
    for bead, colour in zip((partner, other), COLOURS, strict=False):
        wait.plot(bead + 0.5, predictions.encounter_time(anchor, bead), "o", color=colour, markersize=5)
    label_track(wait, fit.bins, 4)
    wait.set(xlim=(0, len(fit.bins)), ylabel=r"encounter time ($\tau$)", title="with 134.22 Mb, within 1 $b$")
    moduli.legend()
    displacement.legend()
    letter(panels)
    return figure


def main() -> None:
    """Print the figures of docs/predictions.md."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=os.environ.get("GEMFOLD_TEST_DATA"))
    parser.add_argument("--paths", type=int, default=2000)
    parser.add_argument("--figure", type=Path)
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, or set GEMFOLD_TEST_DATA")
    fine = gemfold.read_contacts(args.data / "paper" / "chr8_5kb.RAWobserved.gz", "chr8:133.6M-134.6M")
    if args.figure:
        save(picture(gemfold.reconstruct(fine, model="spatial")), [args.figure])
    # Coarser bins keep the trajectories cheap.
    coarse = gemfold.reconstruct(fine.values.reshape(40, 5, 40, 5).sum(axis=(1, 3)), model="spatial").model
    for name, model, cases in (
        ("chain", gemfold.GEM(gemfold.Backbone.chain(30)), CHAIN),
        ("chr8", coarse, LOCUS),
    ):
        for i, j, radius, step in cases:
            waits = waiting_times(model, i, j, radius, args.paths, step)
            predicted = gemfold.Predictions(model).encounter_time(i, j, capture_radius=radius)
            print(
                f"{name}, beads {i} and {j}, {np.sqrt(model.square_distances()[i, j]):.1f} b apart, radius "
                f"{radius}: {predicted:.3g}, {predicted / waits.mean():.2f} of the measured time, whose "
                f"standard error is {waits.std() / waits.mean() / np.sqrt(len(waits)):.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
