$schema: https://json-schema.org/draft/2020-12/schema
description: what the paper says, and how closely a run must agree; see docs/reproduction.md
type: object
additionalProperties: false
required: [tolerance, reason]
properties:
  tolerance: &tolerance {description: a number of 0 or more, type: number, minimum: 0}
  reason: &text {description: a sentence, type: string}
  drawings:
    description: a title for the number of each figure that is a drawing
    type: object
    default: {}
    additionalProperties: *text
  causes:
    description: a list of known causes
    type: array
    default: []
    items:
      description: a cause, with of and text
      type: object
      additionalProperties: false
      required: [of, text]
      properties:
        of: &names
          description: a list of names, in which * stands for any text
          type: array
          minItems: 1
          items: {description: a name, type: string}
        noted: {description: words of the row's notes, type: string, default: ""}
        approximate: {description: true or false, type: boolean, default: false}
        text: *text
  claims:
    description: a list of claims
    type: array
    default: []
    items:
      description: a claim with paper and tolerance, or with at_least, or with at_most
      type: object
      additionalProperties: false
      required: [of, says, quantity, reason]
      oneOf: [{required: [tolerance]}, {required: [at_least]}, {required: [at_most]}]
      dependentRequired: {tolerance: [paper]}
      properties:
        of: *names
        says: *text
        quantity:
          enum: [sqrt_lse, xi, n_cells, error_over_noise, structure_kept, binning_error, discarded_ratio,
            distance_trend, far_over_near, form_factor_error, convergence_exponent, threshold_mismatch,
            coupling_pearson, partly_unstable, noise_offset, noise_shape, worst_stable_distance, most_tolerant]
        paper: &number {description: a number, type: number}
        tolerance: *tolerance
        at_least: *number
        at_most: *number
        reason: *text
        cause: *text
