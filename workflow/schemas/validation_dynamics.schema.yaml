$schema: https://json-schema.org/draft/2020-12/schema
description: the studies on Brownian dynamics of a known model. The defaults have the paper's sizes
type: object
additionalProperties: false
properties:
  seed: {description: a whole number, type: integer, minimum: 0, default: 0}
  time_step: &positive {description: a positive number, type: number, exclusiveMinimum: 0, default: 0.02}
  friction: {<<: *positive, default: 0.25}
  convergence:
    description: the settings of the study of convergence, or {}
    type: object
    additionalProperties: false
    properties:
      n_beads: &beads {description: a whole number from 10 to 2000, type: integer, minimum: 10, maximum: 2000, default: 100}
      n_couplings: &count {description: a whole number above 0, type: integer, minimum: 1, default: 10}
      xi: {<<: *positive, default: 1.5}
      frames: &frames {description: a whole number from 2 to 100000, type: integer, minimum: 2, maximum: 100000, default: 1000}
      steps_per_frame: {<<: *count, default: 1000}
      shown_frames: &counts
        description: a list of one to four numbers of frames, such as [10, 100, 1000]
        type: array
        minItems: 1
        maxItems: 4
        default: [10, 100, 1000]
        items: {description: a whole number above 1, type: integer, minimum: 2}
  direct_mapping:
    description: the settings of the study of direct mapping, or {}
    type: object
    additionalProperties: false
    properties:
      n_beads: *beads
      n_couplings: *count
      xi: {<<: *positive, default: 2.0}
      frames: {<<: *frames, default: 10000}
      steps_per_frame: {<<: *count, default: 400}
      fewer_frames: {<<: *counts, default: [100, 1000]}
  noise:
    description: the settings of the study of the noise, or {}
    type: object
    additionalProperties: false
    properties:
      n_beads: {<<: *beads, default: 200}
      n_couplings: {<<: *count, default: 20}
      xi: {<<: *positive, default: 3.0}
      frames: *frames
      steps_per_frame: {<<: *count, default: 1000}
