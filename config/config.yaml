# Le Treut, Kepes and Orland, Biophys. J. 115:2286 (2018). The keys are described in docs/configuration.md.
name: paper
regions: regions.tsv

# To work without a network, put GEO's files in a folder: --config data_dir=PATH offline=true
data_dir: null
offline: false

sources:
  rao2014:
    credit: Rao et al. 2014, GEO GSE63525 (GM12878, in situ, MAPQ > 0, hg19)
    file: GSE63525_GM12878_insitu_primary+replicate_combined.hic
    urls:
      - https://ftp.ncbi.nlm.nih.gov/geo/series/GSE63nnn/GSE63525/suppl/GSE63525_GM12878_insitu_primary+replicate_combined.hic
      - https://hgdownload.soe.ucsc.edu/gbdb/hg19/bbi/hic/GSE63525_GM12878_insitu_primary+replicate_combined.hic
    # Copies in circulation under GEO's file names that are not GEO's files.
    caveats:
      eb324d5ef9a5cd903354497fbde5309eacccc19a0f2b137d84ae04af3236666b: "This copy keeps only reads with MAPQ >= 30, about 27% fewer than with MAPQ > 0."
  beagrie2017_30kb:
    credit: Beagrie et al. 2017, GEO GSE64881 (mouse ES cells, mm9)
    file: GSE64881_segmentation_at_30000bp.passqc.multibam.txt.gz
    sha256: 8442cf20bac15a8d73e4bb2d2edecde8c954e27b229820fd37afea99995499a6
    urls:
      - https://www.ncbi.nlm.nih.gov/geo/download/?acc=GSE64881&format=file&file=GSE64881_segmentation_at_30000bp.passqc.multibam.txt.gz
      - https://ftp.ncbi.nlm.nih.gov/geo/series/GSE64nnn/GSE64881/suppl/GSE64881_segmentation_at_30000bp.passqc.multibam.txt.gz
  beagrie2017_1Mb:
    credit: Beagrie et al. 2017, GEO GSE64881 (mouse ES cells, mm9)
    file: GSE64881_segmentation_at_1000000bp.passqc.multibam.txt.gz
    # From one public copy. docs/reproduction.md says how to go on if GEO's file differs.
    sha256: b342aff70837ed1ecbb4e57883a2ef1740624bef7e9a6af4020001faa6c40dce
    urls:
      - https://www.ncbi.nlm.nih.gov/geo/download/?acc=GSE64881&format=file&file=GSE64881_segmentation_at_1000000bp.passqc.multibam.txt.gz
      - https://ftp.ncbi.nlm.nih.gov/geo/series/GSE64nnn/GSE64881/suppl/GSE64881_segmentation_at_1000000bp.passqc.multibam.txt.gz

fit:
  keep_empty: true  # the paper fits bins without data as zeros

scan:
  xi: [0.2, 0.4, 0.7, 1.2, 2.0]
  n_cells_factors: [0.5, 0.7, 1.0, 1.4, 2.0]
  extra_n_cells:
    5000: [1000]

figures:
  n_cells_scan: [hic_chr8_5kb]
  comparison: [hic_chr8_5kb, gam_chr19_30kb]

dynamics:
  # The potentials are the paper's. Its time step of 0.001 and friction of 1 lead to the same equilibrium,
  # but take many times the steps. Without a hard core the step can be longer still, though not with strong
  # bending, which then heats the beads. The best friction is near the frequency of the slowest mode.
  time_step: 0.01
  friction: 0.25
  relaxation_steps: 10000
  push_off_steps: 100000
  steps_per_frame: 600
  regions:
    hic_chr8_5kb:
      gem: {time_step: 0.04, friction: 0.125, steps_per_frame: 200}
      excluded_volume: {friction: 0.1, steps_per_frame: 500, push_off_steps: 50000}
    hic_chr16_5kb:  # chosen on the rehearsal's simulated map; the time step leaves room for stiffer springs
      friction: 0.05
      steps_per_frame: 1000
      bending: {friction: 0.1, steps_per_frame: 1500}
    gam_chr19_30kb:
      sigma: 0.125
      bending_rigidity: 0.3
      gem: {time_step: 0.025, steps_per_frame: 220, relaxation_steps: 2000}
      bending: {time_step: 0.025, steps_per_frame: 220, relaxation_steps: 2000}
      excluded_volume: {friction: 0.05, steps_per_frame: 250, push_off_steps: 50000}

validation_dynamics:
  convergence: {}
  direct_mapping: {}
  noise: {}

robustness:
  fractions: [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]
  regions:
    hic_chr8_5kb: {xi: 1, n_cells: 1000}
    hic_chr16_5kb: {xi: 1, n_cells: 1000}
    gam_chr19_30kb: {xi: 0.5}

validation:
  form_factors: true
  stability_diagram: {n_beads: 1000, xi: 3}
  objectives:
    simulated: {n_beads: 100, n_couplings: 10, xi: 1.5}
    regions: [hic_chr8_5kb, hic_chr14_100kb, gam_chr19_1Mb, gam_chr19_30kb]

# The report lists these figures under the paper's numbers.
figure_numbers:
  hic_chr8_5kb-uniform.n_cells_scan: 2
  hic_chr8_5kb-uniform.comparison: 3
  gam_chr19_30kb.comparison: 4
  hic_chr16_5kb-uniform.dynamics: 5
  hic_chr8_5kb-uniform.robustness: 6
  hic_chr7_5kb-uniform.overview: S1
  hic_chr7_10kb-uniform.overview: S2
  hic_chr8_5kb-uniform.overview: S3
  hic_chr10_5kb-uniform.overview: S4
  hic_chr14_10kb_2Mb-uniform.overview: S5
  hic_chr14_10kb_10Mb-uniform.overview: S6
  hic_chr14_100kb-uniform.overview: S7
  hic_chr16_5kb-uniform.overview: S8
  hic_chr7_5kb-balance.overview: S9
  hic_chr7_10kb-balance.overview: S10
  hic_chr8_5kb-balance.overview: S11
  hic_chr10_5kb-balance.overview: S12
  hic_chr14_10kb_2Mb-balance.overview: S13
  hic_chr14_10kb_10Mb-balance.overview: S14
  hic_chr14_100kb-balance.overview: S15
  hic_chr16_5kb-balance.overview: S16
  gam_chr19_30kb.overview: S17
  gam_chr19_100kb.overview: S18
  gam_chr19_1Mb.overview: S19
  gam_chr12_30kb.overview: S20
  gam_chr12_100kb.overview: S21
  gam_chr12_1Mb.overview: S22
  gam_chr1_30kb.overview: S23
  gam_chr1_100kb.overview: S24
  gam_chr1_1Mb.overview: S25
  hic_chr8_5kb-uniform.dynamics: S26
  gam_chr19_30kb.dynamics: S27
  hic_chr16_5kb-uniform.robustness: S28
  gam_chr19_30kb.robustness: S29
  form_factors: S31
  bd_convergence: S32
  bd_direct_mapping: S33
  bd_noise: S34
  stability_diagram: S35
  hic_chr8_5kb-uniform.binned_couplings: S37
  hic_chr16_5kb-uniform.binned_couplings: S37
  gam_chr19_30kb.binned_couplings: S37

# What the paper says, for comparison only: no fit reads it. docs/reproduction.md explains the verdicts.
reproduction:
  # For the rows of Table S1, whose published errors are in the sheet.
  tolerance: &printed 0.001
  reason: >-
    The paper prints three decimals. Half of the tolerance is that rounding, and half is for its grids of ξ and N_c,
    which it does not give.
  drawings: {1: The model., S30: The normalisation of GAM., S36: The algorithm.}

  # A cause with `noted` applies only if the row's notes have these words, and so only to that copy of the data.
  causes:
    - of: [hic_chr8_5kb-balance]
      noted: clipped at
      approximate: true
      text: This copy of the map is clipped, mostly on the diagonal, which makes nearly all of a balanced error.
    - of: ["*.n_cells_scan"]
      noted: clipped at
      approximate: true
      text: This copy of the map is clipped at the paper's N_c, so the fits at a larger one are not the paper's.
    - of: ["hic_*"]
      noted: MAPQ >= 30
      approximate: true
      text: This copy keeps only reads with MAPQ ≥ 30, about 27% fewer than the paper's.
    - of: ["gam_*"]
      noted: windows merged
      approximate: true
      text: No table at 100 kb is known, so windows of 30 kb are merged.
    - of: [gam_chr19_1Mb]
      text: Not known. The paper does not say how it treats the diagonal, or windows that are never detected.
    - of: [form_factors]
      text: The paper misprints the closed form of the exponential form factor. The figure has the right one.

  claims:
    - of: [hic_chr8_5kb-uniform.n_cells_scan]
      says: The best model has N_c = 1000.
      quantity: n_cells
      paper: 1000
      tolerance: 0
      reason: The value is on our grid.
    - of: [hic_chr8_5kb-uniform.n_cells_scan]
      says: The best model has ξ = 0.96.
      quantity: xi
      paper: 0.96
      tolerance: 0.02
      reason: One step of our scan.
    - of: [hic_chr8_5kb-uniform.comparison]
      says: The model is close to the Hi-C map.
      quantity: sqrt_lse
      paper: 0.022
      tolerance: *printed
      reason: As for Table S1.
    - of: [gam_chr19_30kb.comparison]
      says: The model is close to the GAM map.
      quantity: sqrt_lse
      paper: 0.032
      tolerance: *printed
      reason: As for Table S1.
    - of: [gam_chr19_30kb.comparison]
      says: The best model has ξ = 0.48.
      quantity: xi
      paper: 0.48
      tolerance: 0.06
      reason: One step of our scan, and 0.04 by which the flat minimum moves between processors.
    - of: ["*.dynamics"]
      says: Simulating the model gives its closed-form map.
      quantity: error_over_noise
      at_most: 1.5
      reason: Noise alone gives 1, and is estimated from few replicas.
    - of: ["*.dynamics"]
      says: With bending and excluded volume, the map keeps its essential structure.
      quantity: structure_kept
      at_least: 0.707
      reason: Half of the variance that the decay with separation leaves.
      cause: The polymer swells, and loses most of its distant contacts.
    - of: ["*.robustness"]
      says: Discarded contacts are overestimated.
      quantity: discarded_ratio
      at_least: 1
      reason: The paper gives only the direction.
    - of: ["*.robustness"]
      says: The model moves away as fewer contacts are kept.
      quantity: distance_trend
      at_least: 0.9
      reason: A steady rise, but for a few swaps of neighbours.
    - of: ["*.robustness"]
      says: Long-range contacts suffer first.
      quantity: far_over_near
      at_least: 1
      reason: The paper gives only the direction.
    - of: [form_factors]
      says: A contact probability is the form factor's average over the Gaussian distances.
      quantity: form_factor_error
      at_most: 1.0e-7
      reason: The accuracy of the numerical integral.
    - of: [bd_convergence]
      says: Sampled maps converge to the model's.
      quantity: convergence_exponent
      at_most: -0.4
      reason: Independent frames give -0.5, and a bias would flatten the curve.
    - of: [bd_direct_mapping]
      says: The norm of the couplings and their error are least at the same ξ.
      quantity: threshold_mismatch
      at_most: 0.05
      reason: A few steps of the grid of ξ.
    - of: [bd_direct_mapping]
      says: The mapped couplings are very close to the true ones.
      quantity: coupling_pearson
      at_least: 0.9
      reason: Our reading of "very close".
      cause: The strong couplings stand out, but sampling noise gives every other pair a weak one.
    - of: [bd_direct_mapping]
      says: The mapping is unstable over a range of ξ.
      quantity: partly_unstable
      at_least: 1
      reason: One such map would do.
      cause: ξ only scales the implied covariance, so a map is stable at every ξ or at none.
    - of: [bd_noise]
      says: At the right ξ the noise is centred.
      quantity: noise_offset
      at_most: 0.5
      reason: All pairs share the same frames, so their mean does not average out.
    - of: [bd_noise]
      says: At the right ξ the noise is Gaussian.
      quantity: noise_shape
      at_most: 0.5
      reason: Both are 0 for a Gaussian, and less than this hardly shows in a histogram.
    - of: [stability_diagram]
      says: The critical noise is highest between M = 0.1 N and N.
      quantity: most_tolerant
      at_least: 0.1
      reason: The paper's range. The study ends at M = N.
    - of: [stability_diagram]
      says: Below the critical noise, the distance d to the true couplings is about 0.01 at worst.
      quantity: worst_stable_distance
      paper: 0.01
      at_most: 0.03
      reason: The paper gives an order of magnitude.
      cause: d grows without bound as the noise nears the critical value. Well below it, the claim holds.
    - of: ["*.binned_couplings"]
      says: Binned couplings stay very close to the fitted ones.
      quantity: binning_error
      at_most: *printed
      reason: The last digit that Table S1 prints.
