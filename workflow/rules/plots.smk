# A figure of a locus with its tracks, for each entry of the config's `plots`. See docs/enhancers.md.


from gemfold.studies.plans import plan_plots

with plain_messages():
    PLOTS = plan_plots(SETTINGS, workflow.configfiles)


rule draw_locus:
    input:
        model=lambda wildcards: model_file(PLOTS[wildcards.plot].row),
        contacts=lambda wildcards: contacts_file(PLOTS[wildcards.plot].row),
        stamps=lambda wildcards: [stamp for file in PLOTS[wildcards.plot].files for stamp in content_of(file)],
    output:
        png_and_pdf("loci/{plot}", caption="../report/locus.rst", category="Loci", labels={"locus": "{plot}"}),
        f"{RESULTS}/figures/loci/{{plot}}.svg",
    log:
        f"{LOGS}/draw_locus/{{plot}}.log",
    wildcard_constraints:
        plot=one_of(PLOTS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: needs.fit_memory_mb(n_bins_of(PLOTS[wildcards.plot].row), attempt),
        runtime=growing(10),
    params:
        step=step("gemfold.runner.fitting:draw_locus"),
        settings=lambda wildcards: PLOTS[wildcards.plot].settings,
    script:
        "../scripts/step.py"


TARGETS.append(
    lambda wildcards: expand(
        rules.draw_locus.output, plot=[name for name in PLOTS if usable([PLOTS[name].row])]
    )
)
