$schema: https://json-schema.org/draft/2020-12/schema
description: A gemfold config. Each study's section is described by the schema of the same name.
type: object
additionalProperties: false
required: [name, regions]
properties:
  name:
    description: a name of up to 80 letters, digits, dots, hyphens and underscores, other than 'reference'
    type: string
    pattern: ^(?!(?i:reference)$)[A-Za-z0-9][A-Za-z0-9_.-]{0,79}\Z
  regions:
    description: the path of the regions sheet
    type: string
    minLength: 1
  data_dir:
    description: the path of a folder with the sources' files
    type: [string, "null"]
    default: null
  offline:
    description: true or false
    type: boolean
    default: false
  sources:
    description: named sources, each with a file and its urls, or with simulate
    type: object
    default: {}
    propertyNames:
      description: a name of letters, digits, hyphens and underscores
      pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,79}\Z
    additionalProperties:
      description: a source with either a file or simulate
      type: object
      additionalProperties: false
      oneOf: [{required: [file]}, {required: [simulate]}]
      properties:
        credit: {description: text, type: string, default: ""}
        file:
          description: a file name without a folder
          type: string
          pattern: ^[^/\\.][^/\\]*\Z
        urls:
          description: a list of http or https addresses
          type: array
          default: []
          items: {description: an http or https address, type: string, pattern: "^https?://"}
        sha256:
          description: 64 hexadecimal digits
          type: [string, "null"]
          pattern: ^[0-9a-fA-F]{64}\Z
          default: null
        simulated: {description: true or false, type: boolean}
        caveats:
          description: a note for each checksum
          type: object
          default: {}
          additionalProperties: {description: text, type: string}
        simulate:
          description: the settings of a simulation
          type: object
          additionalProperties: false
          required: [kind]
          properties:
            kind: {enum: [hic, gam]}
            n_bins: {description: a whole number from 10 to 12000, type: integer, minimum: 10, maximum: 12000, default: 100}
            resolution: {description: a whole number of base pairs above 1, type: integer, minimum: 2, default: 10000}
            n_loops: {description: a whole number, type: integer, minimum: 0, default: 10}
            n_cells: {description: a positive number, type: number, exclusiveMinimum: 0, default: 1000}
            n_slices: {description: a whole number above 9, type: integer, minimum: 10, default: 2000}
            seed: {description: a whole number, type: integer, minimum: 0, default: 0}
  fit:
    description: settings of every fit
    type: object
    additionalProperties: false
    default: {}
    properties:
      keep_empty: {description: true or false, type: boolean}
      # The options of a fit are added from gemfold.fit.options.
  scan:
    description: the grids of xi and N_c
    type: object
    additionalProperties: false
    default: {}
    properties:
      xi: &numbers
        description: a list of positive numbers, such as [0.5, 1, 2]
        type: array
        minItems: 1
        items: {description: a positive number, type: number, exclusiveMinimum: 0}
      xi_step: {description: a number of 0.001 or more, type: number, minimum: 0.001}
      n_cells_factors: *numbers
      extra_n_cells:
        description: a list of N_c for each resolution
        type: object
        default: {}
        additionalProperties: *numbers
  figure_numbers:
    description: the paper's number for each figure, by the name of its file without the suffix
    type: object
    default: {}
    additionalProperties:
      description: a number such as 3 or S12
      type: [string, integer]
      pattern: ^[A-Za-z0-9.]{1,8}\Z
  figures:
    description: the regions that get further figures
    type: object
    additionalProperties: false
    default: {}
    properties:
      n_cells_scan: &regions
        description: a list of regions of the sheet
        type: array
        default: []
        items: {description: a region of the sheet, type: string}
      comparison: *regions
