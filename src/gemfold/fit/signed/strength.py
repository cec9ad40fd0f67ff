"""Shrinking the counts towards the prior map, by as much as held-out data bear out."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gemfold.arrays import Matrix
from gemfold.fit.signed.reads import Reads
from gemfold.fit.signed.smooth import Smoother

#: The strengths that are tried, in reads.
STRENGTHS = tuple(float(f"{value:.2g}") for value in np.logspace(-1, 4, 31))


def shrink(counts: NDArray, prior: NDArray, strength: float) -> NDArray:
    """The posterior mean of Poisson counts under a gamma prior of mean `prior` and shape `strength`.

    A pixel that is expected to hold `strength` reads lands halfway between its count and the prior.
    """
    return prior * (strength + counts) / (strength + prior)


def prior_map(reads: Reads, smoother: Smoother, counts: Matrix) -> Matrix:
    """The prior for `counts`, which are all of `reads` or one half."""
    # A slice adds to many pixels at once, so the pixels of a GAM map share their noise.
    return smoother.predict(counts, reads.halves if reads.unit == "slices" else None)


def likeliest_strength(counts: NDArray, prior: NDArray) -> float:
    """The strength under which the counts are likeliest, for a prior that did not see a pixel's own count."""
    counts, prior = counts.astype(float), prior.astype(float)

    def surprise(index: int) -> float:
        shape = STRENGTHS[index]
        gammas = special.gammaln(counts + shape) - special.gammaln(shape)
        return float(np.sum(shape * np.log1p(prior / shape) + counts * np.log(prior + shape) - gammas))

    # The likelihood has one peak.
    return STRENGTHS[
        bisect_left(range(len(STRENGTHS) - 1), True, key=lambda i: surprise(i + 1) >= surprise(i))
    ]


def choose_strength(reads: Reads, smoother: Smoother, known: NDArray[np.bool_]) -> float:
    """The strength with which each half of the data predicts the other with the least squared error."""
    upper, ceiling = np.triu(known), reads.depth / 2
    errors = np.zeros(len(STRENGTHS))
    for fitted, scored in (reads.halves, reads.halves[::-1]):
        counts, prior = fitted[upper], prior_map(reads, smoother, fitted)[upper]
        truth = np.minimum(scored[upper], ceiling)
        errors += [np.sum((np.minimum(shrink(counts, prior, s), ceiling) - truth) ** 2) for s in STRENGTHS]
    return STRENGTHS[int(np.argmin(errors))]
