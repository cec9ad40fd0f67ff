# Table S1 and the figures of the fits.


FIGURES = {"overview": list(ROWS)} | {
    kind: [find_row(name, f"figures.{kind}") for name in names]
    for kind, names in SETTINGS.config["figures"].items()
}

with plain_messages():
    SETTINGS.check_scanned(FIGURES["n_cells_scan"], "figures.n_cells_scan")


rule table_s1:
    input:
        plans=plan_files(),
        models=lambda wildcards: [model_file(row) for row in usable(ROWS)],
    output:
        report(
            TABLE_S1,
            caption="../report/table_s1.rst",
            category="Tables",
            labels={"table": "Table S1: the best model of each row"},
        ),
        multiext(f"{RESULTS}/tables/table_s1", ".md", ".tex", ".html"),
    log:
        f"{LOGS}/table_s1.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(5),
    params:
        rows=row_records(SETTINGS),
        results=lambda wildcards, output: str(Path(output[0]).parents[1]),
    script:
        "../scripts/figures.py"


rule draw_fit:
    input:
        model=model_file("{row}"),
        contacts=contacts_of,
    output:
        figure(
            f"{RESULTS}/figures/{{row}}.{{kind}}.png",
            caption="../report/fit.rst",
            category="Models",
            labels={"row": "{row}", "shows": "{kind}"},
        ),
        f"{RESULTS}/figures/{{row}}.{{kind}}.pdf",
    log:
        f"{LOGS}/draw_fit/{{row}}.{{kind}}.log",
    wildcard_constraints:
        kind=one_of(FIGURES),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory,
        runtime=fit_runtime,
    script:
        "../scripts/figures.py"


TARGETS.append(
    lambda wildcards: [
        f"{RESULTS}/figures/{row}.{kind}{suffix}"
        for kind, rows in FIGURES.items()
        for row in usable(rows)
        for suffix in FIGURE_FORMATS
    ]
)
TARGETS.append(lambda wildcards: list(rules.table_s1.output))
