"""Distances and contacts."""

from functools import partial

from gemfold.cli.answers import Question, Table, figure, locus_columns

_N_DISTANCES = 201


def distances_table(question: Question) -> Table:
    """A row for each pair of bins."""
    distances, loci = question.predictions.mean_distances(), question.loci
    unit = question.predictions.units.length_name
    rows = (
        (*loci[i], *loci[j], i, j, figure(distance), *question.gap_cell(i, j))
        for i in range(len(loci))
        for j, distance in enumerate(distances[i, i + 1 :].tolist(), i + 1)
    )
    summary = f"the mean distance of every pair of {len(loci):,} bins, up to {distances.max():.4g} {unit}"
    return Table([*locus_columns(2), f"mean_distance_{unit}", *question.gap_column], rows, summary)


def pair_table(question: Question) -> Table:
    """The distribution of one distance."""
    import numpy as np

    law = question.predictions.distance_distribution(*question.beads)
    unit = question.predictions.units.length_name
    distances = np.linspace(0, law.isf(1e-6), _N_DISTANCES)
    values = np.column_stack([distances, law.pdf(distances), law.cdf(distances)])
    low, median, high = law.ppf([0.05, 0.5, 0.95])
    return Table(
        [f"distance_{unit}", f"density_per_{unit}", "cumulative", *question.gap_column],
        ([*map(figure, row), *question.gap_cell(*question.beads)] for row in values),
        f"mean {law.mean():.4g} {unit}, median {median:.4g} {unit}, 90% from {low:.4g} to {high:.4g} {unit}",
    )


def triplet_table(question: Question) -> Table:
    """A row for each third bin."""
    import numpy as np

    from gemfold.model.predictions import CAPTURE_RADIUS

    (i, j, *given), loci, anchored = question.beads, question.loci, question.args.anchored
    thirds = np.array(given or [k for k in range(len(loci)) if k not in (i, j)], dtype=int)
    predictions, radius = question.predictions, question.args.capture_radius
    if radius is None and predictions.model.exponent is not None:
        radius = CAPTURE_RADIUS * predictions.units.length
    together = predictions.triplet_probability(i, j, thirds, anchored=anchored, capture_radius=radius)
    pair = partial(predictions.pair_probability, capture_radius=radius)
    apart = pair(i, j) * pair(i, thirds) * (1 if anchored else pair(j, thirds))
    # The table keeps the radius, without which its figures mean nothing.
    unit = predictions.units.length_name
    stated = {} if radius is None else {f"capture_radius_{unit}": figure(radius)}
    rows = (
        (
            *loci[i],
            *loci[j],
            *loci[k],
            i,
            j,
            k,
            figure(joint),
            figure(product),
            *stated.values(),
            *question.gap_cell(i, j, k),
        )
        for k, joint, product in zip(thirds.tolist(), together, apart, strict=True)
    )
    summary = f"three-way contact probabilities with each of {len(thirds):,} other bins"
    if given:
        summary = f"probability {together[0]:.4g}; independent pairs would give {apart[0]:.4g}"
    if stated:
        summary += f" (contact: closer than {radius:g} {unit})"
    return Table(
        [*locus_columns(3), "probability", "product_of_pairs", *stated, *question.gap_column], rows, summary
    )
