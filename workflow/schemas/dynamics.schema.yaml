$schema: https://json-schema.org/draft/2020-12/schema
description: the settings of Brownian dynamics, with the regions to simulate
type: object
additionalProperties: false
required: [regions]
# No defaults here, or a region's would hide the section's values. They are in gemfold.lammps.parameters.
$defs:
  run:
    properties: &run
      variants:
        description: a list of one or more of gem, bending and excluded_volume
        type: array
        minItems: 1
        items: {enum: [gem, bending, excluded_volume]}
      replicas: {description: a whole number from 1 to 1000, type: integer, minimum: 1, maximum: 1000}
      frames: {description: a whole number from 2 to 100000, type: integer, minimum: 2, maximum: 100000}
      steps_per_frame: &count {description: a whole number above 0, type: integer, minimum: 1}
      relaxation_steps: &whole {description: a whole number, type: integer, minimum: 0}
      push_off_steps: *count
      time_step: &positive {description: a positive number, type: number, exclusiveMinimum: 0}
      friction: *positive
      seed: *whole
      min_coupling: &number {description: a number of 0 or more, type: number, minimum: 0}
      coupling_bins: {description: a whole number from 1 to 1000000, type: integer, minimum: 1, maximum: 1000000}
      bending_rigidity: *number
      bending_backbone: {enum: [gaussian, fene]}
      fene_stiffness: *positive
      fene_length: *positive
      sigma: *positive
properties:
  <<: *run
  lmp: {description: the name or path of a LAMMPS program, type: [string, "null"], minLength: 1}
  regions:
    description: "regions of the sheet, each with its own settings or none, such as {my_region: {}}"
    type: object
    additionalProperties:
      description: "the region's own settings, or {}"
      type: object
      additionalProperties: false
      properties:
        <<: *run
        gem: &variant
          description: "how this variant is integrated, such as {time_step: 0.02, steps_per_frame: 100}"
          type: object
          additionalProperties: false
          properties:
            time_step: *positive
            friction: *positive
            relaxation_steps: *whole
            push_off_steps: *count
            steps_per_frame: *count
        bending: *variant
        excluded_volume: *variant
