description: the robustness study, with its regions
type: object
additionalProperties: false
required: [regions]
properties:
  fractions:
    description: a list of fractions of the contacts, such as [0.9, 0.5, 0.1]
    type: array
    minItems: 1
    default: [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]
    items: {description: a number above 0 and up to 1, type: number, exclusiveMinimum: 0, maximum: 1}
  couple_discarded: {description: true or false, type: boolean, default: false}
  regions:
    description: "regions of the sheet with their settings, such as {my_region: {xi: 1}} or {my_region: {}}"
    type: object
    additionalProperties:
      description: xi, n_cells, both or neither
      type: object
      additionalProperties: false
      properties:
        xi: &positive {description: a positive number, type: number, exclusiveMinimum: 0}
        n_cells: *positive
