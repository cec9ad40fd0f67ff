description: the checks of a fit, with their regions
type: object
additionalProperties: false
required: [regions]
properties:
  regions:
    description: a list of regions of the sheet
    type: array
    items: {description: a region of the sheet, type: string}
  held_out: {description: true or false, type: boolean, default: true}
  resamples: {description: a whole number of 0 or more, type: integer, minimum: 0, default: 0}
