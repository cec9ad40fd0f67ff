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
        table("table_s1", "../report/table_s1.rst", "Table S1: the best model of each row"),
        multiext(f"{RESULTS}/tables/table_s1", ".md", ".tex", ".html"),
    log:
        f"{LOGS}/table_s1.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.runner.status:write_table_s1"),
        rows=row_records(SETTINGS),
        results=lambda wildcards, output: str(Path(output[0]).parents[1]),
    script:
        "../scripts/step.py"


rule draw_fit:
    input:
        model=model_file("{row}"),
        contacts=contacts_of,
    output:
        figures=png_and_pdf(
            "{row}.{kind}",
            caption="../report/fit.rst",
            category="Models",
            labels={"row": "{row}", "shows": "{kind}"},
        ),
    log:
        f"{LOGS}/draw_fit/{{row}}.{{kind}}.log",
    wildcard_constraints:
        kind=one_of(FIGURES),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        **FIT_NEEDS,
    params:
        step=step("gemfold.runner.fitting:draw_fit"),
        # For the caption.
        has_couplings=has_couplings,
    script:
        "../scripts/step.py"


TARGETS.append(
    lambda wildcards: [
        file
        for kind, rows in FIGURES.items()
        for file in expand(rules.draw_fit.output, row=usable(rows), kind=kind)
    ]
)
TARGETS.append(lambda wildcards: list(rules.table_s1.output))
