"""Fitting a model to a map. `methods` has the table of methods, and `reconstruct` is the way in. No I/O."""
