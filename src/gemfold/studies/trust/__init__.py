"""The checks of `gemfold.fit.trust`, which holds their numerics, on rows of a sheet. See docs/trust.md."""
