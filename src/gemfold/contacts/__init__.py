"""Regions, contact maps and their normalisation. Imports only the errors of gemfold."""

# Here, away from NumPy, so that the command line can list them quickly.
NORMALIZATIONS = ("uniform", "balance", "gam", "none")
