# A gemfold run. Every key is described in docs/configuration.md.
name: my_maps  # the results go to results/NAME/
regions: regions.tsv

# The sheet's example row uses this source. Delete both once you have rows of your own.
sources:
  simulated_example:
    simulate: {kind: hic, n_bins: 60, n_loops: 4}

# Only the positive model is scanned.
# scan:
#   xi: [0.2, 0.4, 0.7, 1.2, 2.0]
#   n_cells_factors: [0.5, 0.7, 1.0, 1.4, 2.0]

# Studies are off unless their section is here. Each names regions of the sheet.
# trust:
#   regions: [my_locus]
#   resamples: 20
# edit:
#   my_deletion: {region: my_locus, delete: "chr8:133.9M-134M"}
# These two take rows with the positive model.
# robustness:
#   regions: {my_chromosome: {}}
# dynamics:
#   regions: {my_chromosome: {}}
