description: figures of loci by name, each with its row and its tracks
type: object
additionalProperties:
  description: "what to draw, such as {row: my_locus, tracks: [genes.bed]}"
  type: object
  additionalProperties: false
  required: [row]
  properties:
    row: {description: a region of the sheet, type: string}
    region: {description: "the part to draw, such as chr8:133.6M-134.6M", type: string}
    viewpoint: {description: "a position such as chr8:134.3M, or a name in a track", type: string}
    depth: {description: "the largest separation in the maps, such as 500kb", type: [string, integer]}
    bead_size: {description: the bond length in nm, type: number, exclusiveMinimum: 0}
    tracks:
      description: a list of files, or of labels with their files
      type: [array, object]
      items: &file {description: "a BED, GTF, narrowPeak, bedGraph, bigWig or BEDPE file", type: string}
      additionalProperties: *file
