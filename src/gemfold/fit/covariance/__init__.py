"""The solver that the signed, spatial and microscopy methods share. Its unknown is the covariance.

`objective` says what is minimised, and `solver` how. `power_law` sets both up for contacts that fall as a
power of the distance. `beads` takes the beads without data out before the fit, and puts them back after it.
"""
