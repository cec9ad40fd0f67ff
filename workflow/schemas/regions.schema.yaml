$schema: https://json-schema.org/draft/2020-12/schema
description: One row of the regions sheet.
type: object
additionalProperties: false
required: [region, source]
properties:
  region:
    description: a name of up to 80 letters, digits, dots, hyphens and underscores that starts with a letter or digit
    type: string
    pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,79}\Z
  source: {description: "a file, the address of a .hic file, or a source of the config", type: string}
  chrom: {description: "a chromosome, several joined by +, or all", type: string}
  start: {description: a position such as 133600000 or 133.6M, type: string}
  end: {description: a position such as 134605000 or 134.605M, type: string}
  window: {description: a length such as 5000000 or 5M, type: string}
  resolution: {description: a bin width such as 5000 or 5kb, type: string}
  bins: {description: the BED file of a HiC-Pro matrix, type: string}
  exclude: {description: a BED file of intervals to leave out, type: string}
  weights: {description: the name of stored balancing weights, type: string}
  merge_windows: {description: true or false, type: boolean}
  format: {enum: [cool, hic, npy, npz, juicer, hicpro, triplets, graal, mtx, tadbit, bedgraph2, dense, gam]}
  first_id: {description: "the id of the first bin, usually 0 or 1", type: integer, minimum: 0}
  matrix_start: {description: "the position of the first row, 0 for a whole chromosome", type: string}
  column: {description: the name or number of the column of values, type: string}
  values: {enum: [contacts, distances]}
  normalization: {enum: [uniform, balance, gam, none]}
  n_cells: {description: a positive number, type: number, exclusiveMinimum: 0}
  xi: {description: a positive number, type: number, exclusiveMinimum: 0}
  # The options of a fit are added from gemfold.fit.options.
  write_couplings: {description: true or false, type: boolean}
  paper_sqrt_lse: {description: a number of 0 or more, type: number, minimum: 0}
  notes: {description: text, type: string}
