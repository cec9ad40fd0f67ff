"""Starting Snakemake, and the steps of the main line of the workflow."""
