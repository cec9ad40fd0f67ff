# Rows that are fitted in windows: one step lists them, a job fits each, and their tracks are joined.

from gemfold.runner.resources import Genomes

GENOMES = Genomes(SETTINGS, RESULTS)
# These functions ask for a `region`, which a row has too.
GENOME_SOURCE = {
    "files": lambda wildcards: input_files_of(GENOMES.row(wildcards)),
    "made": lambda wildcards: made_for_region(GENOMES.row(wildcards)),
}


wildcard_constraints:
    genome=one_of(SETTINGS.tiled),


checkpoint list_windows:
    input:
        **GENOME_SOURCE,
    output:
        GENOMES.listing,
    log:
        f"{LOGS}/list_windows/{{genome}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=2000, runtime=60),
        connections=lambda wildcards: int(origin_of(GENOMES.row(wildcards))["kind"] == "remote"),
    params:
        step=step("gemfold.runner.windows:list_windows"),
        selection=lambda wildcards: GENOMES.row(wildcards).selection.record(),
        size=lambda wildcards: GENOMES.row(wildcards).tile_size,
        fit=GENOMES.cost_options,
        origin=lambda wildcards: origin_of(GENOMES.row(wildcards)),
    script:
        "../scripts/step.py"


rule fit_window:
    input:
        **GENOME_SOURCE,
        # A new list leaves the windows alone that are still in it.
        listing=ancient(GENOMES.listing),
    output:
        f"{RESULTS}/windows/{{genome}}/{{window}}/summary.json",
    log:
        f"{LOGS}/fit_window/{{genome}}/{{window}}.log",
    wildcard_constraints:
        window=r"[\w-]+",
    group:
        lambda job: together(f"windows-{{genome}}-{GENOMES.submission(job)}", GENOMES.is_shared)(job)
    conda:
        ENVIRONMENT
    threads: GENOMES.threads
    resources:
        mem_mb=GENOMES.memory,
        runtime=GENOMES.runtime,
    params:
        step=step("gemfold.runner.windows:fit_window"),
        # Without the locus, so that a further chromosome leaves the other windows alone.
        selection=lambda wildcards: GENOMES.row(wildcards).selection.record() | {"locus": None},
        settings=lambda wildcards: SETTINGS.fit_settings(wildcards.genome),
        point=lambda wildcards: (GENOMES.row(wildcards).n_cells, GENOMES.row(wildcards).xi),
        origin=lambda wildcards: origin_of(GENOMES.row(wildcards)),
    script:
        "../scripts/step.py"


rule join_windows:
    input:
        listing=GENOMES.listing,
        summaries=lambda wildcards: GENOMES.summaries(checkpoints.list_windows.get(**wildcards).output[0]),
    output:
        **{name: f"{RESULTS}/tracks/{{genome}}.{name}.bedGraph" for name in ("compaction", "visibility")},
        figures=png_and_pdf(
            "{genome}.tracks",
            caption="../report/tracks.rst",
            category="Models",
            labels={"row": "{genome}", "shows": "tracks"},
        ),
        outcome=plan_file("{genome}"),
    log:
        f"{LOGS}/join_windows/{{genome}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=10),
    params:
        step=step("gemfold.runner.joining:join_windows"),
        region=lambda wildcards: GENOMES.row(wildcards).region,
        model=lambda wildcards: GENOMES.row(wildcards).options.model,
        min_coverage=lambda wildcards: GENOMES.row(wildcards).options.min_coverage,
    script:
        "../scripts/step.py"


rule windows_table:
    input:
        outcomes=[plan_file(name) for name in GENOMES.with_data],
    output:
        table("windows", "../report/windows.rst", "The windows of each genome"),
    log:
        f"{LOGS}/windows_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.runner.joining:write_windows_table"),
    script:
        "../scripts/step.py"


if GENOMES.with_data:
    TARGETS.append(
        lambda wildcards: [
            *expand(rules.join_windows.output, genome=GENOMES.with_data),
            *rules.windows_table.output,
        ]
    )
