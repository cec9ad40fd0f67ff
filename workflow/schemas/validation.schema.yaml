description: the studies of the method that need no Brownian dynamics
type: object
additionalProperties: false
properties:
  form_factors: {description: true or false, type: boolean, default: false}
  stability_diagram:
    description: the settings of the stability diagram
    type: object
    additionalProperties: false
    properties:
      n_beads: {description: a whole number from 10 to 12000, type: integer, minimum: 10, maximum: 12000, default: 1000}
      n_couplings:
        description: a list of numbers of couplings, such as [0, 10, 100]
        type: array
        minItems: 1
        default: [0, 10, 20, 40, 60, 80, 100, 200, 300, 400, 500, 600, 700, 800, 900, 1000]
        items: {description: a whole number of 0 or more, type: integer, minimum: 0}
      noise:
        description: a list of standard deviations, such as [0.0001, 0.001]
        type: array
        minItems: 1
        default: [1.0e-8, 2.0e-8, 5.0e-8, 1.0e-7, 2.0e-7, 5.0e-7, 1.0e-6, 2.0e-6, 5.0e-6, 1.0e-5, 2.0e-5,
                  5.0e-5, 1.0e-4, 2.0e-4, 5.0e-4, 1.0e-3, 2.0e-3, 5.0e-3, 1.0e-2]
        items: {description: a number from 1e-12 to 1, type: number, minimum: 1.0e-12, maximum: 1}
      xi: {description: a positive number, type: number, exclusiveMinimum: 0, default: 3}
      seed: &seed {description: a whole number, type: integer, minimum: 0, default: 0}
  objectives:
    description: the maps on which J' is compared with the LSE
    type: object
    additionalProperties: false
    properties:
      regions:
        description: a list of regions of the sheet
        type: array
        default: []
        items: {description: a region of the sheet, type: string}
      simulated:
        description: the settings of a planted model
        type: object
        additionalProperties: false
        properties:
          n_beads: {description: a whole number from 10 to 2000, type: integer, minimum: 10, maximum: 2000, default: 100}
          n_couplings: {description: a whole number of 0 or more, type: integer, minimum: 0, default: 10}
          n_structures:
            description: a list of numbers of structures, such as [100, 1000]
            type: array
            minItems: 1
            default: [100, 1000, 10000, 100000]
            items: {description: a whole number from 1 to 100000000, type: integer, minimum: 1, maximum: 100000000}
          xi: {description: a positive number, type: number, exclusiveMinimum: 0, default: 1.5}
          seed: *seed
