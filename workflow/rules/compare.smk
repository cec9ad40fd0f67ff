# A job for each comparison of two conditions. See docs/compare.md.


from gemfold.studies.plans import feasible, plan_comparisons

with plain_messages():
    CONDITIONS = plan_comparisons(SETTINGS)

compared_bins = lambda wildcards: max(map(n_bins_of, CONDITIONS[wildcards.comparison].rows))
compared_draws = lambda wildcards: CONDITIONS[wildcards.comparison].settings["draws"]
comparison_files = lambda patterns: expand(patterns, comparison=feasible(CONDITIONS, usable, plan_of))


rule compare_conditions:
    input:
        contacts=lambda wildcards: [contacts_file(row) for row in CONDITIONS[wildcards.comparison].rows],
    output:
        differences=f"{RESULTS}/compare/{{comparison}}/differences.tsv",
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
    # A comparison fits the spatial model, whatever the models of its two rows are.
    resources:
        mem_mb=lambda wildcards, attempt: (2 + compared_draws(wildcards) // 24)
        * needs.fit_memory_mb(compared_bins(wildcards), attempt, "spatial"),
        runtime=lambda wildcards, attempt: compared_draws(wildcards)
        * needs.fit_minutes(compared_bins(wildcards), attempt),
    params:
        step=step("gemfold.studies.compare:compare_regions"),
        settings=lambda wildcards: CONDITIONS[wildcards.comparison].settings,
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
        rows={name: list(each.rows) for name, each in CONDITIONS.items()},
    script:
        "../scripts/step.py"


if CONDITIONS:
    TARGETS.append(lambda wildcards: list(rules.comparison_table.output))
    TARGETS.append(lambda wildcards: comparison_files(rules.compare_conditions.output))
