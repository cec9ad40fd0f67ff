"""The data: regions, contact maps, their normalisation and resampling, and what a microscope measures."""

# Here, away from NumPy, so that the command line can list them quickly.
NORMALIZATIONS = ("uniform", "balance", "gam", "none")
