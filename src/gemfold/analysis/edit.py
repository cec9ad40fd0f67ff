"""What a structural variant would do to the fold of a fitted locus.

The parent's log <r^2> is split into three parts, and each follows the variant in its own way:

    log <r_ij^2> = decay(separation) + swelling_ij + rest_ij.

- The decay is that of a uniform polymer. It is taken at the pair's new separation.
- The swelling is what oriented barriers and sticky bins explain (`gemfold.analysis.barriers`). They move with
  their bins, turn round in an inversion, and act anew on the rearranged chain.
- The rest stays with its pair of bins. It fades with the smaller of the old and the new separation over the
  larger, since it says less about a pair the farther that has moved.

The sum need not be the distances of any ensemble. So modes that come out with a negative variance are given
a small positive one, which makes it a valid Gaussian ensemble again.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import linalg, sparse

from gemfold.analysis.barriers import Barriers, infer_barriers
from gemfold.analysis.decay import Decay
from gemfold.analysis.variants import VARIANTS_NAMED, Loci, cautions_about, choose_variants
from gemfold.arrays import Matrix
from gemfold.contacts.names import listing
from gemfold.contacts.region import Region
from gemfold.contacts.variants import BOTH, RearrangedBins, Variant, VariantList, check_apart
from gemfold.errors import InputError
from gemfold.fit.covariance.beads import ObservedBeads
from gemfold.fit.result import Fit, expect_fit
from gemfold.fit.uncertainty import Uncertainty
from gemfold.model import network
from gemfold.model.backbone import Backbone
from gemfold.model.ensemble import Ensemble
from gemfold.model.gem import GEM

#: Fewer bins with data show neither a decay nor a barrier.
FEWEST_BINS = 10
#: An edit holds some twenty n x n arrays, and lists every pair.
MOST_BINS = 4000
#: Inferred barriers are partly wrong, so only this share of their swelling follows them. The remainder
#: is counted with the rest.
_TRUSTED = 0.8
#: The power of the ratio of separations by which the rest fades.
_FADING = 1.5
#: No mode gets less than this share of the variance that it has in a uniform polymer.
_SMALLEST_VARIANCE = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class EditedFit(Fit):
    """The model of a locus with variants. `sample` and `Predictions` take it like any other `Fit`.

    Its `model` is the first copy of the chromosome, which is the one with the most variants. Its `bins` are
    in the order of that chain, each with its coordinates in the reference. The other fields of `Fit` (scores,
    converged, iterations, seconds, normalization, n_cells, n_empty, keep_empty, options, source, scan,
    details, masked, coverage, visibility, warnings, bead_size, method_name, calibration) follow the parent.

    Attributes
    ----------
    parent
        The fit without any variant.
    variants
        Those of both copies, in the order in which they were applied.
    notes
        What was left out or assumed.

    Examples
    --------
    >>> edited = gemfold.edit(fit, duplicate="chrSim:0.7M-0.9M")
    >>> len(edited.bins), edited.contacts().shape
    (22, (20, 20))
    """

    bins: RearrangedBins
    parent: Fit
    variants: tuple[Variant, ...]
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [super().__repr__(), f"variants:  {listing(map(str, self.variants), VARIANTS_NAMED)}"]
        return "\n  ".join([*lines, *(f"note:      {note}" for note in self.notes)])

    @property
    def is_heterozygous(self) -> bool:
        """Whether the two copies of the chromosome differ."""
        return any(variant.copies != BOTH for variant in self.variants)

    @cached_property
    def other_copy(self) -> "EditedFit":
        """The model of the second copy of the chromosome."""
        if not self.is_heterozygous:
            return self
        return _Editor(self.parent).apply(_swapped(self.variants), self.notes)

    def contacts(self) -> Matrix:
        """The map that reads would give once they are mapped to the reference, shape (n_bins, n_bins).

        It has the bins and the scale of the parent's map. The beads of a duplicated bin are summed, a deleted
        bin is empty, and the two copies of the chromosome are averaged.
        """
        maps = [on_reference(copy.ensemble.contact_probabilities(), copy.bins) for copy in self._copies]
        return np.mean(maps, axis=0)

    def log2_ratio(self) -> Matrix:
        """log2 of each pair's distance over that in the parent, on the parent's bins.

        A duplicated bin counts with its nearer bead. The copies of the chromosome that have both bins are
        averaged. It is NaN on the diagonal, for deleted bins, and in gaps of the data.
        """
        n = len(self.parent.bins)
        total, count = np.zeros((2, n, n))
        for copy in self._copies:
            by_bin = np.argsort(copy.bins.order, kind="stable")
            present, starts = np.unique(copy.bins.order[by_bin], return_index=True)
            squares = _log_squares(copy.ensemble)[np.ix_(by_bin, by_bin)]
            total[np.ix_(present, present)] += np.minimum.reduceat(
                np.minimum.reduceat(squares, starts), starts, 1
            )
            count[np.ix_(present, present)] += 1
        count *= np.outer(seen := self.parent.seen, seen) & ~np.eye(n, dtype=bool)
        mean = np.divide(total, count, out=np.full((n, n), np.nan), where=count > 0)
        return (mean - _log_squares(self.parent.ensemble)) / np.log(4)

    @property
    def uncertainty(self) -> Uncertainty:
        """An edited model has no intervals."""
        return Uncertainty("An edited model has no intervals, as none has been checked against microscopy.")

    def target(self, data: Any, n_cells: float | None = None) -> Any:
        """Refused: an edited model was fitted to no map."""
        raise InputError(f"The model of {self.bins} is edited, and was fitted to no map. Give its parent.")

    def region(self, region: str | Region) -> "EditedFit":
        """See `Fit.region`. The region is in the reference's coordinates, and may not cut a variant."""
        parent = self.parent.region(region)
        if parent is self.parent:
            return self
        (_, start, end), inside = parent.bins.spans[0], []
        for variant in self.variants:
            own = variant.bins_in(self.parent.bins)
            first, last = int(self.parent.bins.starts[own[0]]), int(self.parent.bins.ends[own[-1]])
            if start <= first and last <= end:
                inside.append(replace(variant, start=max(variant.start, start), end=min(variant.end, end)))
            elif first < end and start < last:
                raise InputError(f"The region {region} cuts the {variant}. Take in all of that, or none.")
        bins = RearrangedBins.of(parent.bins, inside)
        part = self.of_beads(np.flatnonzero((self.bins.starts >= start) & (self.bins.ends <= end)), bins)
        return replace(cast("EditedFit", part), parent=parent, variants=tuple(inside))

    @property
    def _copies(self) -> list["EditedFit"]:
        return [self, self.other_copy] if self.is_heterozygous else [self]


def edit(
    fit: Fit,
    *,
    delete: Loci = (),
    invert: Loci = (),
    duplicate: Loci = (),
    variants: VariantList | Iterable[Variant] = (),
    heterozygous: bool = False,
    assembly: str | None = None,
    region: str | Region | None = None,
) -> EditedFit:
    """Predict the fold of a locus with deletions, inversions and tandem duplications.

    Parameters
    ----------
    fit
        A spatial model of one region. If it is edited already, the variants are added to its own.
    delete, invert, duplicate
        Each is one locus such as ``chrX:100.62M-100.68M``, several, or a DataFrame of intervals, in the
        reference's coordinates.
    variants
        More of them: what `read_variants` returned, or a list of `Variant`. Those of a file that lie
        elsewhere in the genome, or are shorter than half a bin, are left out and named in the notes.
    heterozygous
        Put all variants on one copy of the chromosome, whatever their genotypes.
    assembly
        That of the fitted map, if its file states none. It is compared with that of a VCF.
    region
        Edit only this part of the model, which then counts as the parent. A model of more than 4,000 bins
        needs one.

    Returns
    -------
    EditedFit
        In the parent's unit of length.

    Warns
    -----
    GemfoldWarning
        With the parent's own warnings, and the variants of a file that are left out.

    Raises
    ------
    InputError
        If a variant is outside the region, across its end or too short, or if two overlap.

    Examples
    --------
    A deletion brings its two sides together:

    >>> edited = gemfold.edit(fit, delete="chrSim:0.7M-0.9M")
    >>> print(edited.log2_ratio()[6, 9] < -0.1)
    True
    >>> gemfold.sample(edited, 100).shape
    (100, 18, 3)
    """
    parent, earlier = _parent_of(fit, region)
    chosen, notes = choose_variants(
        parent, (delete, invert, duplicate), variants, heterozygous, assembly, each=False
    )
    copies = [each.copies for each in chosen]
    if not earlier and copies.count((1,)) > copies.count((0,)):
        chosen = list(_swapped(chosen))
    check_apart(chosen, parent.bins)
    if sum(each.copies == (0,) for each in chosen) > 1 and not heterozygous:
        notes.append("Heterozygous variants without a phase are taken to lie on one copy of the chromosome.")
    return _Editor(parent).apply((*earlier, *chosen), (*notes, *cautions_about(chosen, parent)))


def edit_each(
    fit: Fit,
    *,
    delete: Loci = (),
    invert: Loci = (),
    duplicate: Loci = (),
    variants: VariantList | Iterable[Variant] = (),
    heterozygous: bool = False,
    assembly: str | None = None,
    region: str | Region | None = None,
) -> tuple[Iterator[EditedFit], int, list[str]]:
    """`edit` with one variant at a time: the models as they are made, their number, and what was left out.

    The barriers are inferred only once.
    """
    parent, earlier = _parent_of(fit, region)
    if earlier:
        raise InputError(f"The model of {fit.bins} is edited already. Rank variants on the original model.")
    chosen, notes = choose_variants(
        parent, (delete, invert, duplicate), variants, heterozygous, assembly, each=True
    )
    editor = _Editor(parent)
    singles = (_swapped([each]) if each.copies == (1,) else (each,) for each in chosen)
    return (editor.apply(each, cautions_about(each, parent)) for each in singles), len(chosen), notes


def on_reference(values: Matrix, bins: RearrangedBins) -> Matrix:
    """Sum a map between beads onto the bins of the reference."""
    beads = np.arange(len(bins))
    summing = sparse.csr_array((np.ones(len(beads)), (bins.order, beads)), (len(bins.reference), len(beads)))
    return summing @ (summing @ values).T


class _Editor:
    """A parent, split into the three parts. Nothing is computed until a variant needs it."""

    def __init__(self, parent: Fit) -> None:
        self._parent, self._seen = parent, parent.seen

    @cached_property
    def _parts(self) -> tuple[Barriers, Decay, Matrix]:
        rest = _log_squares(self._parent.ensemble)
        barriers = infer_barriers(rest, self._seen)
        rest -= _TRUSTED * barriers.swelling()
        decay = Decay(rest, self._seen)
        return barriers, decay, rest - decay.between(np.arange(len(rest)))

    def apply(self, variants: Sequence[Variant], notes: Iterable[str]) -> EditedFit:
        """The model of the first copy of the chromosome."""
        parent = self._parent
        bins = RearrangedBins.of(parent.bins, variants)
        own = {each.name: getattr(parent, each.name) for each in fields(Fit)}
        # The edited model gets a folder of its own, so it must carry the parent's scale itself.
        own |= {"bins": bins, "calibration": None} | parent.per_bin(bins.order)
        own["model"] = parent.model if bins.is_unchanged else self._model(bins)
        return EditedFit(
            **own, parent=replace(parent, calibration=None), variants=tuple(variants), notes=tuple(notes)
        )

    def _model(self, bins: RearrangedBins) -> GEM:
        seen = self._seen[bins.order]
        beads, sources = np.flatnonzero(seen), bins.order[seen]
        if len(beads) < 3:
            raise InputError(
                f"The variants leave {len(beads)} bin(s) of {bins} with data. Fit a wider region."
            )
        barriers, decay, rest = self._parts
        before, after = (np.abs(each[:, None] - each) for each in (sources, beads))
        kept = (np.minimum(before, after) / np.maximum(before, after).clip(1)) ** _FADING
        swelling = barriers.rearranged(bins.order, bins.inverted).swelling()[np.ix_(beads, beads)]
        logs = decay.between(beads) + _TRUSTED * swelling + kept * rest[np.ix_(sources, sources)]
        covariance = _valid_covariance(np.exp(logs) * (after > 0), after**decay.power)
        # Beads without data hang on the chain between their neighbours, as in the parent.
        observed, law = ObservedBeads(Backbone.chain(len(bins)), np.outer(seen, seen)), self._parent.ensemble
        pairs, k = observed.couplings(network.precision(covariance))
        return GEM(observed.backbone, pairs, k, law.xi, law.form_factor, law.exponent)


def _valid_covariance(squares: Matrix, uniform: Matrix) -> Matrix:
    """The covariance that these <r^2> imply, with no mode much stiffer than in the `uniform` polymer."""
    bonds, usual = (-np.diff(np.diff(each, axis=0), axis=1) / 2 for each in (squares, uniform))
    usual *= np.median(bonds.diagonal() / usual.diagonal())
    if linalg.lapack.dpotrf(bonds - _SMALLEST_VARIANCE * usual)[1]:
        variances, modes = linalg.eigh(bonds, usual, subset_by_value=(-np.inf, _SMALLEST_VARIANCE))
        modes = usual @ modes
        bonds += (modes * (_SMALLEST_VARIANCE - variances)) @ modes.T
    return network.double_centre(np.pad(bonds, (1, 0)).cumsum(axis=0).cumsum(axis=1))


def _log_squares(model: Ensemble) -> Matrix:
    squares = model.square_distances()
    np.fill_diagonal(squares, 1)
    return np.log(squares, out=squares)


def _swapped(variants: Iterable[Variant]) -> tuple[Variant, ...]:
    """With the two copies of the chromosome exchanged."""
    return tuple(replace(each, copies=tuple(sorted(1 - copy for copy in each.copies))) for each in variants)


def _parent_of(fit: Fit, region: str | Region | None) -> tuple[Fit, tuple[Variant, ...]]:
    """The fit without variants, and the variants that `fit` has already."""
    expect_fit(fit)
    if isinstance(fit, EditedFit):
        parent = _parent_of(replace(fit.parent, bead_size=fit.bead_size), region)[0]
        if lost := [str(each) for each in fit.variants if each.lies_outside(parent.bins)]:
            raise InputError(
                f"The model has the {listing(lost)} from an earlier edit, which the region {region} leaves "
                "out. Choose a wider region, or edit the original model."
            )
        return parent, fit.variants
    if region is not None and not fit.method.has_couplings:
        fit = fit.region(region)
    if fit.method.has_couplings:
        cause, remedy = f"is the {fit.options.model} model", "Fit the map with --model spatial"
    elif len(fit.bins.regions) > 1:
        cause, remedy = "has several regions", "Choose the one with the variants by --region"
    elif fit.ensemble.backbone.circular:
        cause, remedy = "is a ring", "Choose a stretch around the variants with --region"
    elif len(fit.bins) > MOST_BINS:
        cause, remedy = (
            f"has more than {MOST_BINS:,} bins",
            "Choose a stretch around the variants with --region",
        )
    elif np.count_nonzero(fit.seen) < FEWEST_BINS:
        cause, remedy = f"has fewer than {FEWEST_BINS} bins with data", "Fit a wider region, or finer bins"
    else:
        return fit, ()
    raise InputError(f"The model of {fit.bins} cannot be edited, as it {cause}. {remedy}.")
