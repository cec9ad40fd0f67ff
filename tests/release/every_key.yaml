# Every key of the releases' configs, on simulated data.
name: every
regions: regions.tsv
data_dir: .
offline: true
sources:
  my_gam:
    file: simulated_gam.txt
    urls: [https://example.org/simulated_gam.txt]
    sha256: 0a00000000000000000000000000000000000000000000000000000000000000
    credit: Simulated
    caveats: {0b00000000000000000000000000000000000000000000000000000000000000: Another copy}
  toy:
    simulate: {kind: hic, n_bins: 30, resolution: 10000, n_loops: 3, n_cells: 1000, seed: 0}
  toy_treated:
    simulate: {kind: hic, n_bins: 30, resolution: 10000, n_loops: 2, n_cells: 1000, seed: 0}
  toy_gam:
    simulate: {kind: gam, n_bins: 30, n_slices: 300}
fit: {keep_empty: true, form_factor: exponential, solver: newton, max_iterations: 4000, seed: 3}
scan:
  xi: [0.7, 1.2]
  xi_step: 0.25
  n_cells_factors: [1.0]
  extra_n_cells: {10000: [1300]}
figures: {comparison: [toy], n_cells_scan: [toy]}
figure_numbers: {form_factors: S31}
compare:
  treatment: {a: toy, b: toy_treated, relative_to: separation, draws: 6}
dynamics:
  regions:
    toy:
      sigma: 0.125
      bending_rigidity: 0.3
      gem: {time_step: 0.002, friction: 0.5}
      bending: {relaxation_steps: 500, steps_per_frame: 100}
      excluded_volume: {push_off_steps: 1000}
  lmp: lmp
  variants: [gem, bending, excluded_volume]
  replicas: 2
  frames: 100
  steps_per_frame: 200
  relaxation_steps: 1000
  push_off_steps: 2000
  time_step: 0.001
  friction: 1
  seed: 0
  min_coupling: 0.001
  coupling_bins: 1000
  bending_rigidity: 1.8
  bending_backbone: fene
  fene_stiffness: 10
  fene_length: 1.5
  sigma: 1
validation_dynamics:
  seed: 0
  time_step: 0.02
  friction: 0.25
  convergence: {n_beads: 100, n_couplings: 10, xi: 1.5, frames: 1000, steps_per_frame: 1000, shown_frames: [10, 100]}
  direct_mapping: {n_beads: 100, n_couplings: 10, xi: 2, frames: 10000, steps_per_frame: 400, fewer_frames: [100]}
  noise: {n_beads: 200, n_couplings: 20, xi: 3, frames: 1000, steps_per_frame: 1000}
robustness:
  fractions: [0.9, 0.5]
  regions:
    toy: {xi: 1, n_cells: 1000}
    toy_gam: {}
validation:
  form_factors: true
  stability_diagram: {n_beads: 100, n_couplings: [0, 10], noise: [0.0001, 0.001], xi: 3, seed: 0}
  objectives:
    simulated: {n_beads: 100, n_couplings: 10, xi: 1.5, n_structures: [100, 1000], seed: 0}
    regions: [toy]
trust: {regions: [toy, toy-uniform-signed], held_out: true, resamples: 2}
