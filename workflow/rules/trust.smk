# The held-out error of a fit, and a job for each resampled replicate. See docs/trust.md.


from gemfold.studies.plans import plan_checks

with plain_messages():
    CHECKS = plan_checks(SETTINGS)
HELD_OUT = CHECKS.rows if CHECKS.held_out else []
RESAMPLED = CHECKS.rows if CHECKS.resamples else []

# A check holds the whole fit and its data beside the refit.
refit_memory = lambda wildcards, attempt: fit_memory(wildcards, attempt) + needs.fit_memory_mb(
    n_bins_of(wildcards.row), attempt
)
checked_files = lambda pattern, rows: expand(
    pattern, row=[row for row in usable(rows) if not plan_of(row)["cannot_resample"]]
)


rule score_held_out:
    input:
        contacts=contacts_of,
        model=model_file("{row}"),
    output:
        f"{RESULTS}/trust/{{row}}/held_out.json",
    log:
        f"{LOGS}/score_held_out/{{row}}.log",
    group:
        together("trust-{row}")
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=refit_memory,
        runtime=fit_runtime,
    params:
        step=step("gemfold.studies.trust:score_held_out"),
        seed=lambda wildcards: ROWS[wildcards.row].options.seed,
    script:
        "../scripts/step.py"


rule fit_replicate:
    input:
        contacts=contacts_of,
        model=model_file("{row}"),
    output:
        f"{RESULTS}/trust/{{row}}/replicate{{number}}.npz",
    log:
        f"{LOGS}/fit_replicate/{{row}}/replicate{{number}}.log",
    wildcard_constraints:
        number=r"\d+",
    group:
        together("trust-{row}")
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=refit_memory,
        runtime=fit_runtime,
    params:
        step=step("gemfold.studies.trust:fit_replicate"),
        seed=lambda wildcards: ROWS[wildcards.row].options.seed,
    script:
        "../scripts/step.py"


rule coupling_stability:
    input:
        model=model_file("{row}"),
        replicates=expand(rules.fit_replicate.output, number=range(CHECKS.resamples), allow_missing=True),
    output:
        table=f"{RESULTS}/fits/{{row}}/stability.tsv",
        # The report names a download after its file, so it takes a copy that has the row's name.
        named=report(
            f"{RESULTS}/trust/{{row}}/{{row}}.stability.tsv",
            caption="../report/trust/coupling_stability.rst",
            category="Tables",
            labels={"table": "Stability under resampling: {row}"},
        ),
        summary=f"{RESULTS}/trust/{{row}}/stability.json",
    log:
        f"{LOGS}/coupling_stability/{{row}}.log",
    group:
        together("trust-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=refit_memory,
        runtime=fit_runtime,
    params:
        step=step("gemfold.studies.trust:write_stability"),
        # For the caption.
        has_couplings=has_couplings,
    script:
        "../scripts/step.py"


rule trust_table:
    input:
        models=lambda wildcards: [model_file(row) for row in usable(CHECKS.rows)],
        plans=lambda wildcards: [plan_file(row) for row in usable(CHECKS.rows)],
        held_out=lambda wildcards: checked_files(rules.score_held_out.output, HELD_OUT),
        summaries=lambda wildcards: checked_files(rules.coupling_stability.output.summary, RESAMPLED),
    output:
        table("trust", "../report/trust/trust.rst", "Checks: held-out error and resampling"),
    log:
        f"{LOGS}/trust_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.studies.trust:write_trust"),
        regions={row: ROWS[row].region for row in CHECKS.rows},
    script:
        "../scripts/step.py"


if CHECKS.rows:
    TARGETS.append(lambda wildcards: list(rules.trust_table.output))
    TARGETS.append(lambda wildcards: checked_files(rules.coupling_stability.output, RESAMPLED))
