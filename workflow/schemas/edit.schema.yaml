description: edits by name, each with its region and its variants
type: object
additionalProperties:
  description: "a region and its variants, such as {region: my_locus, delete: 'chr8:133.9M-134M'}"
  type: object
  additionalProperties: false
  required: [region]
  properties:
    region: &region {description: a region of the sheet, type: string}
    delete: &loci
      description: a locus such as chr8:133.9M-134M, or a list of them
      type: [string, array]
      items: {description: a locus such as chr8:133.9M-134M, type: string}
    invert: *loci
    duplicate: *loci
    within: {description: "the part of a large model to edit, such as chr8:133M-135M", type: string}
    variants: {description: the path of a VCF or BED file, type: string}
    sample: {description: the name of a sample of the VCF, type: [string, integer]}
    assembly: {description: a name such as hg38, type: string}
    heterozygous: &switch {description: true or false, type: boolean}
    each: *switch
    annotate:
      description: the path of a BED file, or a list of them
      type: [string, array]
      items: {description: the path of a BED file, type: string}
    check: *region
