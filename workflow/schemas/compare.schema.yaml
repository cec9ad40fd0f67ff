description: comparisons by name, each with its regions a and b
type: object
additionalProperties:
  description: "the two regions to compare, such as {a: control, b: treated}"
  type: object
  additionalProperties: false
  required: [a, b]
  properties:
    a: {description: a region of the sheet, type: string}
    b: {description: a region of the sheet, type: string}
    relative_to: {enum: [neighbours, separation]}
    draws: {description: a whole number of 6 or more, type: integer, minimum: 6}
