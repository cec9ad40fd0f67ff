usage:
  mandatory-flags:
    desc: >-
      The rules import the gemfold package, so first install this repository with pip into the environment
      that Snakemake runs in, as config/README.md shows. The default config reproduces the paper and downloads its data.
    flags: --keep-going
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
