"""The spatial model: the Gaussian ensemble whose distances explain the counts by a power law.

The expected count of a pair is depth * v_i * v_j * <r^2>^(-exponent / 2). `denoise` shrinks the counts
towards what their surroundings predict, `uniform` makes the featureless polymer that is both start and prior,
and `pixels` and `ensemble` fit the covariance with the signed model's solver. `layers` does so in parts for a
large map, and `springs` turns the covariance into couplings.
"""

from gemfold.fit.spatial.driver import fit_spatial

__all__ = ["fit_spatial"]
