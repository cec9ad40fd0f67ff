"""The size of a model in nm, from measured distances.

Contacts give distances only in units of the bond length b. With measured medians m and the model's medians d,

    b = exp( mean over pairs of log(m / d) ),

so every pair counts alike, near or far. The scatter of log(m / d) that is left is the model's error.

That error belongs mostly to probes, whose pairs share it. With the error e of a pair, N pairs, and n_p of
them for probe p, the variance of log b is e^2 (sum of n_p^2 / (2 N^2) + a share that all have in common).
A probe whose pairs are all off, as if it bound elsewhere, is named.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from gemfold.arrays import Vector
from gemfold.contacts.names import known_assembly
from gemfold.contacts.region import format_bases
from gemfold.contacts.traces import Distances, Measured, medians_of
from gemfold.contacts.variants import RearrangedBins
from gemfold.errors import InputError, expect, warn
from gemfold.fit.agreement import FEWEST_TRACES, Agreement, agreement, bins_of, median_distances
from gemfold.fit.result import Fit, expect_fit
from gemfold.fit.uncertainty import interval_factors

#: Beyond these the model is no better than a guess from separation alone, whose error is under 0.2.
MOST_ERROR, LEAST_CORRELATION, PAIRS_TO_CORRELATE = 0.3, 0.5, 10
#: The share of a pair's variance that no number of pairs averages away, as thirds of one locus differ in b.
_SHARED = 0.2
#: A probe is odd if its pairs are off by this factor, and by this many standard deviations of the others.
#: Sound probes of IMR90 cells reach 1.14, and 4.2.
_ODD_FACTOR, _ODD_SIGMAS = 1.25, 5
#: With fewer partners, a wrong probe cannot be told from a wrong pair.
_FEWEST_PARTNERS = 4
_NAMED = 3
#: The median size of a normal deviate, in standard deviations.
_MEDIAN_DEVIATION = 0.6745
UNPLACED = (
    "the model has no genome coordinates, so no probe can be placed on it. Fit it again with --region and "
    "--resolution."
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A model against microscopy.

    Attributes
    ----------
    bead_size
        The bond length b in nm at which the model's median distances match the measured ones, on average over
        their logarithms.
    measured, predicted, agreement
        The pairs that were used, the model's median distance for each in nm, and how well the two agree.
    notes, warnings
        What was left out or could not be checked; and why the result may mislead.
    bead_size_interval
        The 90% interval of `bead_size` in nm. None if neither the model nor the pairs tell their error.
    odd_probes
        The loci of the probes that disagree with the rest. They are counted all the same.

    Examples
    --------
    >>> calibration = gemfold.calibrate(gemfold.fit_distances(traces), traces)
    >>> calibration.agreement.error < 0.05
    True
    """

    bead_size: float
    agreement: Agreement
    measured: Distances
    predicted: Vector
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    bead_size_interval: tuple[float, float] | None = None
    odd_probes: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The figures of ``calibration.json``."""
        source = self.measured.source
        return {
            "bead_size_nm": self.bead_size,
            **{name: value for name, value in asdict(self.agreement).items() if name != "scale"},
            "n_probes": len(np.unique(self.measured.pairs)),
            "bead_size_interval_nm": self.bead_size_interval and list(self.bead_size_interval),
            "odd_probes": list(self.odd_probes),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "input": {"location": source.location, "format": source.format, "sha256": source.sha256},
        }


def calibrate(fit: Fit, measured: Measured, *, assembly: str | None = None) -> Calibration:
    """Find the bead size of a model from traces or FISH pairs, and how well the two agree.

    Parameters
    ----------
    fit
        A fit with genome coordinates.
    measured
        What `read_traces` or `read_distances` returned.
    assembly
        That of the model's map, if its file states none, or a wrong one.

    Returns
    -------
    Calibration
        With the `bead_size` in nm. `save_calibration` keeps it beside the model.

    Raises
    ------
    InputError
        If the assemblies differ, or no pair of probes can be used.

    Examples
    --------
    >>> with open("fish.csv", "w") as file:
    ...     print("locus1,locus2,distance_nm", file=file)
    ...     print("chrSim:0.25M,chrSim:1.55M,500", file=file)
    >>> calibration = gemfold.calibrate(fit, gemfold.read_distances("fish.csv"))
    >>> predictions = gemfold.Predictions(fit, bead_size=calibration.bead_size)
    >>> print(f"{predictions.distance_distribution(2, 15).median():.0f} nm")  # the measured pair
    500 nm
    """
    expect_fit(fit)
    expect(measured, Measured, "what `read_distances` makes of a file or a DataFrame")
    if isinstance(fit.bins, RearrangedBins):
        raise InputError(f"The model of {fit.bins} is edited. Calibrate its parent, and edit that again.")
    distances = medians_of(measured)
    notes, doubts = _assemblies(assembly or fit.source.assembly, distances)
    predicted = median_distances(fit, distances)
    used = ~np.isnan(predicted)
    notes += _left_out(fit, distances, used)
    if distances.n_traces is not None:
        scarce = used & (distances.n_traces < FEWEST_TRACES)
        if (scarce == used).all():
            doubts.append(f"No pair is seen in {FEWEST_TRACES} traces, so the medians are rough. Give more.")
        elif scarce.any():
            used &= ~scarce
            notes.append(f"{scarce.sum():,} pair(s) seen in fewer than {FEWEST_TRACES} traces are left out.")
    distances, predicted = distances.select(used), predicted[used]
    found = agreement(predicted, distances)
    odd = _odd_probes(distances, np.log(distances.values / predicted))
    doubts += _about_odd_probes(odd, distances, predicted) + _poor(found, fit)
    for doubt in doubts:
        warn(doubt)
    notes = [*distances.source.notes, *notes]
    return Calibration(
        found.scale,
        found,
        distances,
        predicted * found.scale,
        tuple(notes),
        tuple(doubts),
        _interval(fit, distances, found),
        tuple(_locus(distances, probe) for probe in odd),
    )


def _interval(fit: Fit, measured: Distances, found: Agreement) -> tuple[float, float] | None:
    """The 90% interval of the scale. Few pairs may agree by chance, so the model's known error counts."""
    known = fit.log_error(*bins_of(measured.probes, fit.bins)[measured.pairs].T)
    known = known[~np.isnan(known)]
    if not len(known) and found.n_pairs < PAIRS_TO_CORRELATE:
        return None
    variance = max(np.mean(known**2) if len(known) else 0, (found.error or 0) ** 2)
    share = np.sum(np.bincount(measured.pairs.ravel()) ** 2.0) / (2 * found.n_pairs**2) + _SHARED
    low, high = interval_factors(np.sqrt(variance * share))
    return float(found.scale * low), float(found.scale * high)


def _odd_probes(measured: Distances, misses: Vector) -> dict[int, float]:
    """The probes that disagree with the rest, worst first, with the factor that their pairs are off by."""
    probes = measured.pairs.ravel()
    judged = np.flatnonzero(np.bincount(probes) >= _FEWEST_PARTNERS)
    if len(judged) <= _FEWEST_PARTNERS:
        return {}
    # Medians throughout, so that a wrong probe neither taints its partners nor hides in the scatter.
    offsets = ndimage.median(np.repeat(misses, 2), probes, judged)
    offsets -= np.median(offsets)
    limit = max(np.log(_ODD_FACTOR), _ODD_SIGMAS * np.median(np.abs(offsets)) / _MEDIAN_DEVIATION)
    order = np.argsort(-np.abs(offsets))
    return {int(judged[at]): float(np.exp(offsets[at])) for at in order if abs(offsets[at]) > limit}


def _about_odd_probes(odd: dict[int, float], measured: Distances, predicted: Vector) -> list[str]:
    if not odd:
        return []
    named = [f"{_locus(measured, probe)} ({factor:.2g} times)" for probe, factor in odd.items()]
    message = (
        f"{len(odd):,} probe(s) disagree with the rest, with distances far from the model's: "
        f"{', '.join(named[:_NAMED])}{', ...' * (len(odd) > _NAMED)}. Check whether they bind elsewhere too, "
        "or have wrong coordinates."
    )
    if len(sound := np.flatnonzero(~np.isin(measured.pairs, list(odd)).any(axis=1))) > 1:
        rest = agreement(predicted[sound], measured.select(sound))
        message += f" Without them, b would be {rest.scale:.4g} nm and the error {rest.error:.3f}."
    return [message]


def _locus(measured: Distances, probe: int) -> str:
    probes = measured.probes
    return f"{probes.chroms[probe]}:{probes.starts[probe]:,}-{probes.ends[probe]:,}"


def _assemblies(of_model: str | None, measured: Distances) -> tuple[list[str], list[str]]:
    """Notes and warnings on the two assemblies."""
    of_probes, where = measured.source.assembly, measured.source.location
    if of_probes and not of_model:
        return [f"The probes are on {of_probes}. The map states no assembly; --assembly names it."], []
    if of_model and not of_probes and of_model != "simulated":
        return [f"The map's assembly is {of_model}. The probes state none, and are taken to share it."], []
    if not of_model or not of_probes or of_model.lower() == of_probes.lower():
        return [], []
    ours, theirs = known_assembly(of_model), known_assembly(of_probes)
    both = f"{where} is on {of_probes}, and the model on {of_model}"
    if not ours or not theirs:
        return [], [f"{both}. Check that these are two names for one assembly."]
    if ours != theirs:
        raise InputError(
            f"{both}, so one position means two loci. Lift the probes over to {of_model}. If the map is "
            f"really on {of_probes}, give --assembly {theirs}."
        )
    return [], []


def _left_out(fit: Fit, measured: Distances, used: np.ndarray) -> list[str]:
    """Say why pairs cannot be used, and raise it if that is all of them."""
    where, beads = measured.source.location, bins_of(measured.probes, fit.bins)[measured.pairs]
    if not len(beads):
        raise InputError(f"{where} has no trace with two spots in {fit.bins}. Check the region and Trace_ID.")
    outside = (beads < 0).any(axis=1)
    if outside.all() and fit.bins.resolution == 1:
        raise InputError(f"{where}: {UNPLACED}")
    if outside.all():
        raise InputError(
            f"{where} has no pair of probes in {fit.bins}: they lie in {measured.probes}. Check the "
            "chromosome and the assembly, or fit a region that holds them."
        )
    together = ~outside & (beads[:, 0] == beads[:, 1])
    reasons = {
        f"a probe outside {fit.bins}": outside,
        f"both probes in one bin of {format_bases(fit.bins.resolution)}": together,
        "a probe in a bin without data": ~(used | outside | together),
    }
    counted = [f"{pairs.sum():,} with {reason}" for reason, pairs in reasons.items() if pairs.any()]
    if not used.any():
        raise InputError(
            f"{where} has no pair that can be used: {'; '.join(counted)}. Give other pairs, or fit at "
            "another resolution."
        )
    return [f"Pairs left out: {'; '.join(counted)}."] if counted else []


def _poor(found: Agreement, fit: Fit) -> list[str]:
    if found.n_pairs >= PAIRS_TO_CORRELATE and (found.pearson or 1) < LEAST_CORRELATION:
        sign = f"Pearson's r is {found.pearson:.2f}"
    elif (found.error or 0) > MOST_ERROR:
        sign = f"the error is {found.error:.2f}"
    else:
        return []
    other = ", and fit with --model spatial" if fit.method.has_couplings else ""
    return [
        f"The model agrees poorly with the measured distances: {sign}. Check their coordinates, units and "
        f"cell type{other}."
    ]
