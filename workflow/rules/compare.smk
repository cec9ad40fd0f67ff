# A job for each comparison of two conditions, after one fit for each replicate. See docs/compare.md.


from gemfold.analysis import MODEL as COMPARED_MODEL
from gemfold.studies.plans import feasible, is_replicate_fit, plan_comparisons, replicate_options

with plain_messages():
    CONDITIONS = plan_comparisons(SETTINGS, workflow.configfiles)

compared_bins = lambda wildcards: max(map(n_bins_of, CONDITIONS[wildcards.comparison].rows))
# What a job's memory and time grow with: its draws, or 12 for each replicate, which takes as much.
compared_load = (
    lambda wildcards: 12 * len(CONDITIONS[wildcards.comparison].replicates)
    or CONDITIONS[wildcards.comparison].settings["draws"]
)
replicate_file = lambda row: (
    model_file(row) if is_replicate_fit(ROWS[row]) else f"{RESULTS}/replicates/{row}.npz"
)
comparison_files = lambda patterns: expand(patterns, comparison=feasible(CONDITIONS, usable, plan_of))


# For a row whose own model is not the one that comparisons use.
rule fit_for_comparison:
    input:
        contacts=contacts_of,
    output:
        f"{RESULTS}/replicates/{{row}}.npz",
    log:
        f"{LOGS}/fit_for_comparison/{{row}}.log",
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=lambda wildcards, attempt: needs.fit_memory_mb(
            n_bins_of(wildcards.row), attempt, COMPARED_MODEL
        ),
        runtime=lambda wildcards, attempt: needs.fit_minutes(
            n_bins_of(wildcards.row), attempt, COMPARED_MODEL
        ),
    params:
        step=step("gemfold.runner.fitting:fit_region"),
        settings=lambda wildcards: fit_settings(wildcards)
        | {
            "normalization": None,
            "keep_empty": False,
            "options": asdict(replicate_options(ROWS[wildcards.row])),
        },
    script:
        "../scripts/step.py"


rule compare_conditions:
    input:
        contacts=lambda wildcards: [contacts_file(row) for row in CONDITIONS[wildcards.comparison].rows],
        models=lambda wildcards: [replicate_file(row) for row in CONDITIONS[wildcards.comparison].replicates],
        stamps=lambda wildcards: [
            stamp for file in CONDITIONS[wildcards.comparison].annotate for stamp in content_of(file)
        ],
    output:
        differences=f"{RESULTS}/compare/{{comparison}}/differences.tsv",
        regions=f"{RESULTS}/compare/{{comparison}}/regions.bedpe",
        separation=f"{RESULTS}/compare/{{comparison}}/separation.tsv",
        compaction=f"{RESULTS}/compare/{{comparison}}/compaction.bedGraph",
        summary=f"{RESULTS}/compare/{{comparison}}/summary.json",
        figure=f"{RESULTS}/compare/{{comparison}}/compare.png",
        # The report names a download after its file, so it takes a copy that has the comparison's name.
        named=figure(
            f"{RESULTS}/compare/{{comparison}}/{{comparison}}.compare.png",
            caption="../report/compare/comparison.rst",
            category="Comparisons",
            labels={"comparison": "{comparison}"},
        ),
    log:
        f"{LOGS}/compare_conditions/{{comparison}}.log",
    wildcard_constraints:
        comparison=one_of(CONDITIONS),
    conda:
        ENVIRONMENT
    threads: lambda wildcards: needs.fit_threads(compared_bins(wildcards))
    resources:
        mem_mb=lambda wildcards, attempt: (2 + compared_load(wildcards) // 24)
        * needs.fit_memory_mb(compared_bins(wildcards), attempt, COMPARED_MODEL),
        runtime=lambda wildcards, attempt: compared_load(wildcards)
        * needs.fit_minutes(compared_bins(wildcards), attempt),
    params:
        step=step("gemfold.studies.compare:compare_regions"),
        plan=lambda wildcards: asdict(CONDITIONS[wildcards.comparison]),
        version=lambda wildcards: SETTINGS.fit_settings(CONDITIONS[wildcards.comparison].rows[0])["version"],
    script:
        "../scripts/step.py"


rule comparison_table:
    input:
        summaries=lambda wildcards: comparison_files(rules.compare_conditions.output.summary),
    output:
        table("comparisons", "../report/compare/comparisons.rst", "Comparisons of two conditions"),
    log:
        f"{LOGS}/comparison_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.studies.compare:write_overview"),
        rows={name: [", ".join(each.a), ", ".join(each.b)] for name, each in CONDITIONS.items()},
    script:
        "../scripts/step.py"


if CONDITIONS:
    TARGETS.append(lambda wildcards: list(rules.comparison_table.output))
    TARGETS.append(lambda wildcards: comparison_files(rules.compare_conditions.output))
