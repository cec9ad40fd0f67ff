"""The workflow's comparisons of two conditions. The numerics are in `gemfold.analysis.comparison`."""
