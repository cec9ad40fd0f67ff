# What the shrunken rehearsal changes in the paper's config: sizes alone. Its results mean nothing.
regions: regions.tsv
scan:
  xi: [0.7, 1.2]
  xi_step: 0.4
  n_cells_factors: [1.0]
  extra_n_cells: {5000: [1000]}
dynamics:
  replicas: 1
  relaxation_steps: 1000
  push_off_steps: 10000
  frames: 10
validation_dynamics:
  convergence: {n_beads: 20, n_couplings: 3, frames: 100, steps_per_frame: 100, shown_frames: [10, 100]}
  direct_mapping: {n_beads: 20, n_couplings: 3, frames: 300, steps_per_frame: 100, fewer_frames: [30, 100]}
  noise: {n_beads: 20, n_couplings: 3, frames: 100, steps_per_frame: 100}
robustness:
  fractions: [0.5]
validation:
  stability_diagram: {n_beads: 30, n_couplings: [0, 10]}
  objectives:
    simulated: {n_beads: 20, n_couplings: 3, n_structures: [100]}
