"""Relaxation, displacements, moduli and encounters."""

from collections.abc import Sequence

from gemfold.cli.answers import Question, Table, figure, locus_columns

_PER_DECADE = 4
_LOCUS_COLUMNS = ("chrom", "start", "end", "bin")


def relaxation_table(question: Question) -> Table:
    """A row for each mode."""
    times, unit = question.predictions.relaxation_times(), question.predictions.units.time_name
    return Table(
        ["mode", f"time_{unit}"],
        enumerate(map(figure, times), 1),
        f"{len(times):,} relaxation times, from {times[0]:.4g} down to {times[-1]:.4g} {unit}",
    )


def msd_table(question: Question) -> Table:
    """A row for each bin and lag."""
    units, lags = question.predictions.units, question.args.lags or _spanning_times(question)
    msd = question.predictions.mean_square_displacement(lags, drift=question.args.drift)
    beads = question.beads or range(len(question.loci))
    rows = (
        (*question.loci[bead], bead, figure(lag), figure(value), *question.gap_cell(bead))
        for bead in beads
        for lag, value in zip(lags, msd[:, bead], strict=True)
    )
    return Table(
        [*_LOCUS_COLUMNS, f"lag_{units.time_name}", f"msd_{units.length_name}2", *question.gap_column],
        rows,
        f"the mean-square displacement of {len(beads):,} bin(s) at {len(lags):,} lag(s)",
    )


def pair_msd_table(question: Question) -> Table:
    """A row for each lag."""
    predictions, (i, j), loci = question.predictions, question.beads, question.loci
    units, lags = predictions.units, question.args.lags or _spanning_times(question)
    msd = predictions.pair_mean_square_displacement(i, j, lags)
    plateau = 2 * predictions.distance_distribution(i, j).moment(2)
    return Table(
        [*locus_columns(2), f"lag_{units.time_name}", f"msd_{units.length_name}2", *question.gap_column],
        (
            (*loci[i], *loci[j], i, j, figure(lag), figure(value), *question.gap_cell(i, j))
            for lag, value in zip(lags, msd, strict=True)
        ),
        f"the mean-square displacement of the vector at {len(lags):,} lag(s); it levels off at "
        f"{plateau:.4g} {units.length_name}^2",
    )


def rheology_table(question: Question) -> Table:
    """A row for each bin and frequency."""
    units = question.predictions.units
    frequencies = question.args.frequencies or [1 / time for time in reversed(_spanning_times(question))]
    moduli = question.predictions.complex_modulus(frequencies, drift=question.args.drift)
    beads = question.beads or range(len(question.loci))
    rows = (
        (
            *question.loci[bead],
            bead,
            *map(figure, (frequency, value.real, value.imag, value.imag / value.real)),
            *question.gap_cell(bead),
        )
        for bead in beads
        for frequency, value in zip(frequencies, moduli[:, bead], strict=True)
    )
    names = [f"{part}_modulus_{units.modulus_name}" for part in ("storage", "loss")]
    return Table(
        [*_LOCUS_COLUMNS, f"omega_per_{units.time_name}", *names, "loss_tangent", *question.gap_column],
        rows,
        f"the storage and loss moduli of {len(beads):,} bin(s) at {len(frequencies):,} angular frequencies",
    )


def encounter_table(question: Question) -> Table:
    """A row for each second bin."""
    from gemfold.model.predictions import CAPTURE_RADIUS

    predictions, (i, *given), loci = question.predictions, question.beads, question.loci
    units, radius = predictions.units, question.args.capture_radius
    radius = CAPTURE_RADIUS * units.length if radius is None else radius
    others = given or [j for j in range(len(loci)) if j != i]
    times = predictions.encounter_time(i, others, capture_radius=radius)
    within = predictions.pair_probability(i, others, capture_radius=radius)
    rows = (
        (*loci[i], *loci[j], i, j, *map(figure, (time, share, radius)), *question.gap_cell(i, j))
        for j, time, share in zip(others, times, within, strict=True)
    )
    found = f"{times[0]:.3g}" if given else f"{times.min():.3g} to {times.max():.3g}"
    names = [f"encounter_time_{units.time_name}", "probability", f"capture_radius_{units.length_name}"]
    return Table(
        [*locus_columns(2), *names, *question.gap_column],
        rows,
        f"a mean wait of {found} {units.time_name} to come within {radius:g} {units.length_name} "
        "(approximate, and too long for a radius of several b)",
    )


def _spanning_times(question: Question) -> Sequence[float]:
    """Whole decades, from below the fastest relaxation time to above the slowest."""
    import numpy as np

    slowest, fastest = np.log10(question.predictions.relaxation_times()[[0, -1]])
    first, last = int(np.floor(fastest)) - 1, int(np.ceil(slowest)) + 1
    return np.logspace(first, last, (last - first) * _PER_DECADE + 1).tolist()
