description: comparisons by name, each with its groups a and b
type: object
additionalProperties:
  description: "the two groups to compare, such as {group_by: condition, a: control, b: treated}"
  type: object
  additionalProperties: false
  required: [a, b]
  properties:
    a: &group
      description: a region of the sheet or a list of them; with group_by, a value of that column
      type: array
      minItems: 1
      items: {description: "a name, in quotes if it is one like yes or no", type: string}
    b: *group
    group_by: {description: "a column of your own in the sheet, such as condition", type: string}
    min_change: {description: "a log2 ratio of distances from 0 to 2, such as 0.1", type: number, minimum: 0, maximum: 2}
    by_offset: {description: true or false, type: boolean}
    annotate:
      description: the path of a BED file, or a list of them
      type: array
      items: {description: the path of a BED file, type: string}
    colour_limit: {description: "a log2 ratio above 0, such as 0.3", type: number, exclusiveMinimum: 0}
    relative_to: {enum: [neighbours, separation]}
    draws: {description: "a whole number of 6 or more, and at most 1000", type: integer, minimum: 6, maximum: 1000}
