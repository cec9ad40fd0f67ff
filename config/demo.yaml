# Every stage of the paper's workflow, on small simulated data. Nothing is downloaded.
name: demo
regions: demo_regions.tsv

sources:
  simulated_hic:
    simulate: {kind: hic, n_bins: 80, resolution: 10000, n_loops: 6, n_cells: 1000, seed: 1}
  simulated_treated:
    simulate: {kind: hic, n_bins: 80, resolution: 10000, n_loops: 5, n_cells: 500, seed: 1}
  simulated_gam:
    simulate: {kind: gam, n_bins: 60, resolution: 100000, n_loops: 12, n_slices: 2000, seed: 2}

scan:
  xi: [0.2, 0.7, 1.2, 2.0]
  n_cells_factors: [0.7, 1.0, 1.4]

figures:
  n_cells_scan: [simulated_hic]
  comparison: [simulated_hic, simulated_gam]

dynamics:
  time_step: 0.01
  friction: 0.3
  relaxation_steps: 5000
  push_off_steps: 10000
  frames: 200
  steps_per_frame: 750
  regions:
    simulated_hic: {}

validation_dynamics:
  convergence: {n_beads: 30, n_couplings: 4, steps_per_frame: 300}
  direct_mapping: {n_beads: 30, n_couplings: 4, frames: 3000, steps_per_frame: 150}
  noise: {n_beads: 50, n_couplings: 8, frames: 500, steps_per_frame: 400}

robustness:
  fractions: [0.9, 0.5, 0.1]
  regions:
    simulated_hic: {xi: 1}

validation:
  form_factors: true
  stability_diagram: {n_beads: 100, n_couplings: [0, 10, 50, 100]}
  objectives:
    simulated: {n_beads: 50, n_couplings: 5, n_structures: [100, 10000]}
    regions: [simulated_hic]

compare:
  treatment: {a: simulated_hic-spatial, b: simulated_treated}

edit:
  deletion: {region: simulated_hic-spatial, delete: "chain:360k-420k"}

trust:
  regions: [simulated_hic, simulated_hic-uniform-signed, simulated_hic-spatial]
  held_out: true
  resamples: 3
