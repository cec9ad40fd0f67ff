# The supplement's studies of the method that need no Brownian dynamics. See docs/studies.md.


from gemfold.studies.plans import job_settings, job_values, objective_rows, validation_study

with plain_messages():
    DIAGRAM = validation_study(SETTINGS, "stability_diagram")
    SAMPLED = validation_study(SETTINGS, "objectives", "simulated")
    COMPARED = objective_rows(SETTINGS)
SUMMARIES = {"stability_diagram": "Stability of direct mapping", "objectives": "The LSE against J'"}

parts_of = lambda study: (
    expand(rules.scan_noise.output, n_couplings=job_values(DIAGRAM, "n_couplings"))
    if study == "stability_diagram"
    else expand(rules.compare_on_simulated.output, n_structures=job_values(SAMPLED, "n_structures"))
    + expand(rules.compare_on_region.output, row=usable(COMPARED))
)


rule draw_form_factors:
    output:
        figures=png_and_pdf(
            "form_factors",
            caption="../report/validation/form_factors.rst",
            category="Studies of the method",
            labels={"study": "Form factors"},
        ),
    log:
        f"{LOGS}/draw_form_factors.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=500, runtime=2),
    params:
        step=step("gemfold.studies.validation:draw_form_factors"),
    script:
        "../scripts/step.py"


rule scan_noise:
    output:
        f"{RESULTS}/validation/stability_diagram/couplings{{n_couplings}}.json",
    log:
        f"{LOGS}/scan_noise/couplings{{n_couplings}}.log",
    wildcard_constraints:
        n_couplings=r"\d+",
    group:
        together("noise", lambda wildcards: DIAGRAM["n_beads"] < needs.SMALL_BELOW)
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: needs.fit_memory_mb(DIAGRAM["n_beads"], attempt),
        runtime=lambda wildcards, attempt: needs.fit_minutes(DIAGRAM["n_beads"], attempt),
    params:
        step=step("gemfold.studies.validation:scan_noise"),
        settings=job_settings(DIAGRAM, "n_couplings"),
    script:
        "../scripts/step.py"


rule compare_on_simulated:
    output:
        f"{RESULTS}/validation/objectives/simulated/structures{{n_structures}}.json",
    log:
        f"{LOGS}/compare_on_simulated/structures{{n_structures}}.log",
    wildcard_constraints:
        n_structures=r"\d+",
    group:
        together("objectives", lambda wildcards: SAMPLED["n_beads"] < needs.SMALL_BELOW)
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: needs.fit_memory_mb(SAMPLED["n_beads"], attempt),
        runtime=growing(30),
    params:
        step=step("gemfold.studies.validation:compare_on_simulated"),
        settings=job_settings(SAMPLED, "n_structures"),
    script:
        "../scripts/step.py"


rule compare_on_region:
    input:
        contacts=contacts_of,
        model=model_file("{row}"),
    output:
        f"{RESULTS}/validation/objectives/rows/{{row}}.json",
    log:
        f"{LOGS}/compare_on_region/{{row}}.log",
    wildcard_constraints:
        row=one_of(COMPARED),
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=lambda wildcards, attempt: 2 * fit_memory(wildcards, attempt),
        runtime=lambda wildcards, attempt: 3 * fit_runtime(wildcards, attempt),
    params:
        step=step("gemfold.studies.validation:compare_on_region"),
        region=lambda wildcards: ROWS[wildcards.row].region,
        thresholds=lambda wildcards: SETTINGS.scan_settings(wildcards.row)["xi"],
    script:
        "../scripts/step.py"


rule summarize_study:
    input:
        parts=lambda wildcards: parts_of(wildcards.study),
    output:
        table=report(
            f"{RESULTS}/tables/{{study}}.tsv",
            caption="../report/validation/study_table.rst",
            category="Tables",
            labels=lambda wildcards: {"table": f"{SUMMARIES[wildcards.study]}: the values"},
        ),
        figures=png_and_pdf(
            "{study}",
            caption="../report/validation/study_figure.rst",
            category="Studies of the method",
            labels=lambda wildcards: {"study": SUMMARIES[wildcards.study]},
        ),
    log:
        f"{LOGS}/summarize_study/{{study}}.log",
    wildcard_constraints:
        study=one_of(SUMMARIES),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=500, runtime=2),
    params:
        step=step("gemfold.studies.validation:summarize"),
    script:
        "../scripts/step.py"


TARGETS.append(lambda wildcards: expand(rules.summarize_study.output, study=[*filter(parts_of, SUMMARIES)]))
if SETTINGS.config.get("validation", {}).get("form_factors"):
    TARGETS.append(lambda wildcards: list(rules.draw_form_factors.output))
