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
  resamples: {description: a whole number from 0 to 10000, type: integer, minimum: 0, maximum: 10000, default: 0}
