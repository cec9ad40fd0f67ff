# Rows that are fitted in windows: one step lists them, a job fits each, and their tracks are joined.

from gemfold.runner.resources import Genomes

GENOMES = Genomes(SETTINGS, RESULTS)
GENOME_SOURCE = {
    "files": lambda wildcards: input_files_of(GENOMES.region(wildcards)),
    "made": lambda wildcards: made_for_region(GENOMES.region(wildcards)),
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
        connections=lambda wildcards: int(origin_of(GENOMES.region(wildcards))["kind"] == "remote"),
        mem_mb=growing(2000),
        runtime=growing(60),
    params:
        tiling=GENOMES.tiling,
        origin=lambda wildcards: origin_of(GENOMES.region(wildcards)),
    script:
        "../scripts/genome.py"


rule fit_window:
    input:
        **GENOME_SOURCE,
        # A new list leaves the windows alone that are still in it.
        listing=ancient(GENOMES.listing),
    output:
        f"{RESULTS}/windows/{{genome}}/{{tile}}/summary.json",
    log:
        f"{LOGS}/fit_window/{{genome}}/{{tile}}.log",
    wildcard_constraints:
        tile=r"[\w-]+",
    group:
        lambda job: together(f"windows-{{genome}}-{GENOMES.submission(job)}", GENOMES.is_shared)(job)
    conda:
        ENVIRONMENT
    threads: GENOMES.threads
    resources:
        mem_mb=GENOMES.memory,
        runtime=GENOMES.runtime,
    params:
        fitting=GENOMES.fitting,
        origin=lambda wildcards: origin_of(GENOMES.region(wildcards)),
    script:
        "../scripts/genome.py"


rule join_windows:
    input:
        listing=GENOMES.listing,
        summaries=lambda wildcards: GENOMES.summaries(checkpoints.list_windows.get(**wildcards).output[0]),
    output:
        figure(
            f"{RESULTS}/figures/{{genome}}.tracks.png",
            caption="../report/tracks.rst",
            category="Models",
            labels={"row": "{genome}", "shows": "tracks"},
        ),
        f"{RESULTS}/figures/{{genome}}.tracks.pdf",
        **{name: f"{RESULTS}/tracks/{{genome}}.{name}.bedGraph" for name in ("compaction", "visibility")},
        outcome=plan_file("{genome}"),
    log:
        f"{LOGS}/join_windows/{{genome}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        row=GENOMES.joining,
    script:
        "../scripts/genome.py"


rule windows_table:
    input:
        [plan_file(name) for name in GENOMES.with_data],
    output:
        report(
            f"{RESULTS}/tables/windows.tsv",
            caption="../report/windows.rst",
            category="Tables",
            labels={"table": "The windows of each genome"},
        ),
    log:
        f"{LOGS}/windows_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(5),
    script:
        "../scripts/genome.py"


if GENOMES.with_data:
    TARGETS.append(
        lambda wildcards: [
            *expand(rules.join_windows.output, genome=GENOMES.with_data),
            *rules.windows_table.output,
        ]
    )
