"""The spatial model: the Gaussian ensemble whose distances explain the counts by a power law.

The expected count of a pair is depth * v_i * v_j * <r^2>^(-exponent / 2). `counts` finds the visibilities v,
`denoise` shrinks the counts towards what their surroundings predict, `uniform` makes the featureless polymer
that is both start and prior, and `ensemble` fits the covariance with the signed model's solver.
"""

from gemfold.fit.spatial.driver import fit_spatial

__all__ = ["fit_spatial"]
