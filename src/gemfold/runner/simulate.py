"""The step that writes a simulated source, in the format of a real one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gemfold.io.atomic import PathLike, write_text
from gemfold.io.tables import write_tsv
from gemfold.model.planted import gam_slices, hic_counts, looped_model


def simulate_source(settings: Mapping[str, Any], output: PathLike, planted: PathLike) -> None:
    """Write Hi-C counts as Juicer text or GAM slices as a segregation table, and the planted couplings."""
    model = looped_model(settings["n_bins"], settings["n_loops"], settings["seed"])
    width = settings["resolution"]
    if settings["kind"] == "hic":
        counts = hic_counts(model, settings["n_cells"], settings["seed"])
        lines = (f"{i * width}\t{j * width}\t{counts[i, j]:.0f}\n" for i, j in np.argwhere(np.triu(counts)))
        write_text(output, "".join(lines))
    else:
        slices = gam_slices(model, settings["n_slices"], settings["seed"]).astype(int)
        header = ["chrom", "start", "stop", *(f"simulated_{number}" for number in range(slices.shape[1]))]
        rows = (
            ["chrSim", bead * width, (bead + 1) * width, *row] for bead, row in enumerate(slices.tolist())
        )
        write_tsv(output, header, rows)
    write_tsv(planted, ("bin1", "bin2", "k"), zip(*model.pairs.T.tolist(), model.k.tolist(), strict=True))
