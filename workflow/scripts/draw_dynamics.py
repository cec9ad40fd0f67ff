from gemfold.pipeline.dynamics import draw_dynamics
from gemfold.runner.job import logged

with logged(snakemake.log[0]):
    given, output = snakemake.input, snakemake.output
    draw_dynamics(
        given.model,
        given.comparisons,
        given.trajectory,
        (snakemake.params.min_coupling, snakemake.params.coupling_bins),
        [output.overview_png, output.overview_pdf],
        [output.couplings_png, output.couplings_pdf],
    )
