# Refit on the strongest contacts only, a job for each fraction. See docs/studies.md.


from gemfold.studies.plans import kept_fractions, needs_best_model, robustness_rows

with plain_messages():
    ROBUSTNESS = robustness_rows(SETTINGS)
FRACTIONS = kept_fractions(SETTINGS)


rule fit_all_contacts:
    input:
        contacts=contacts_of,
        best=lambda wildcards: (
            model_file(wildcards.row)
            if needs_best_model(ROBUSTNESS[wildcards.row], plan_of(wildcards.row)["normalization"])
            else []
        ),
    output:
        f"{RESULTS}/robustness/{{row}}/all.npz",
    log:
        f"{LOGS}/fit_all_contacts/{{row}}.log",
    wildcard_constraints:
        row=one_of(ROBUSTNESS),
    group:
        together("robustness-{row}")
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        **FIT_NEEDS,
    params:
        step=step("gemfold.studies.robustness:fit_all_contacts"),
        settings=fit_settings,
        fixed=lambda wildcards: ROBUSTNESS[wildcards.row],
    script:
        "../scripts/step.py"


rule fit_top_contacts:
    input:
        contacts=contacts_of,
        reference=rules.fit_all_contacts.output[0],
    output:
        f"{RESULTS}/robustness/{{row}}/top{{fraction}}.npz",
    log:
        f"{LOGS}/fit_top_contacts/{{row}}/top{{fraction}}.log",
    wildcard_constraints:
        fraction=r"[\d.e-]+",
    group:
        together("robustness-{row}")
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=fit_memory,
        runtime=lambda wildcards, attempt: 3 * fit_runtime(wildcards, attempt),
    params:
        step=step("gemfold.studies.robustness:fit_top_contacts"),
        couple_discarded=lambda wildcards: SETTINGS.config["robustness"]["couple_discarded"],
    script:
        "../scripts/step.py"


rule draw_robustness:
    input:
        contacts=contacts_of,
        reference=rules.fit_all_contacts.output[0],
        refits=expand(rules.fit_top_contacts.output, fraction=FRACTIONS, allow_missing=True),
    output:
        figures=png_and_pdf(
            "{row}.robustness",
            caption="../report/robustness/robustness.rst",
            category="Robustness",
            labels={"row": "{row}", "shows": "fits to the top contacts"},
        ),
    log:
        f"{LOGS}/draw_robustness/{{row}}.log",
    group:
        together("robustness-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: 2 * fit_memory(wildcards, attempt),
        runtime=fit_runtime,
    params:
        step=step("gemfold.studies.robustness:draw_robustness"),
        fractions=FRACTIONS,
    script:
        "../scripts/step.py"


rule robustness_table:
    input:
        contacts=lambda wildcards: [contacts_file(row) for row in usable(ROBUSTNESS)],
        references=lambda wildcards: expand(rules.fit_all_contacts.output, row=usable(ROBUSTNESS)),
        refits=lambda wildcards: expand(
            rules.fit_top_contacts.output, row=usable(ROBUSTNESS), fraction=FRACTIONS
        ),
    output:
        table(
            "robustness", "../report/robustness/robustness_table.rst", "Robustness: fits to the top contacts"
        ),
    log:
        f"{LOGS}/robustness_table.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: needs.fit_memory_mb(max(map(n_bins_of, ROBUSTNESS)), attempt),
        runtime=growing(15),
    params:
        step=step("gemfold.studies.robustness:write_robustness"),
        regions={row: ROWS[row].region for row in ROBUSTNESS},
        fractions=FRACTIONS,
    script:
        "../scripts/step.py"


if ROBUSTNESS:
    TARGETS.append(lambda wildcards: list(rules.robustness_table.output))
    TARGETS.append(lambda wildcards: expand(rules.draw_robustness.output, row=usable(ROBUSTNESS)))
