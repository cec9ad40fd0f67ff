# The tables and figures of the rows, and the page that the report opens on.

from gemfold.runner.status import UnshownDict
from gemfold.runner.verdicts import check_claims, has_own_rows

FIGURES = {"overview": list(ROWS)} | {
    kind: [find_row(name, f"figures.{kind}") for name in names]
    for kind, names in SETTINGS.config["figures"].items()
}

with plain_messages():
    SETTINGS.check_scanned(FIGURES["n_cells_scan"], "figures.n_cells_scan")
    check_claims(SETTINGS)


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
        rows=sheet_rows,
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


WITH_VERDICT = "reproduction" in SETTINGS.config
largest_map = lambda: max(map(n_bins_of, ROWS), default=0)


rule samples:
    input:
        rules.table_s1.output[0],
        plans=plan_files(),
        models=lambda wildcards: [model_file(row) for row in usable(ROWS)],
        contacts=lambda wildcards: [contacts_file(row) for row in usable(ROWS)],
        # `gemfold calibrate` puts a scale beside a model.
        scales=lambda wildcards: [
            str(file)
            for row in usable(ROWS)
            if (file := Path(model_file(row)).with_name("calibration.json")).exists()
        ],
    output:
        table=table("samples", "../report/samples.rst", "Samples: size, decay and trust of each row"),
        page=f"{RESULTS}/tables/samples.html",
        figures=png_and_pdf(
            "samples",
            caption="../report/samples_figure.rst",
            category="Models",
            labels={"shows": "All samples: distance against separation"},
        ),
    log:
        f"{LOGS}/samples.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: needs.fit_memory_mb(largest_map(), attempt),
        runtime=lambda wildcards, attempt: needs.fit_minutes(largest_map(), attempt)
        + attempt * len(ROWS) // 10,
    params:
        step=step("gemfold.runner.samples:write_samples"),
        with_verdict=WITH_VERDICT,
        rows=sheet_rows,
        results=lambda wildcards, output: str(Path(output[0]).parents[1]),
    script:
        "../scripts/step.py"


rule reproduction:
    input:
        made=lambda wildcards: [
            file
            for target in TARGETS
            if target is not opening_page
            for file in target(wildcards)
            if Path(file).match("tables/*.tsv") or Path(file).match("figures/*.png")
        ],
    output:
        table=table("reproduction", "../report/reproduction.rst", "Reproduction: the verdict on the paper"),
        page=f"{RESULTS}/tables/reproduction.html",
        figures=png_and_pdf(
            "reproduction",
            caption="../report/reproduction_figure.rst",
            category="Models",
            labels={"shows": "All rows: our errors against the paper's"},
        ),
    log:
        f"{LOGS}/reproduction.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.runner.verdicts:write_reproduction"),
        rows=sheet_rows,
        section=UnshownDict(SETTINGS.config.get("reproduction", {})),
        numbers=UnshownDict(SETTINGS.config["figure_numbers"]),
    script:
        "../scripts/step.py"


opening_page = lambda wildcards: [
    *(rules.reproduction.output if WITH_VERDICT else ()),
    *(rules.samples.output if not WITH_VERDICT or has_own_rows(ROW_RECORDS) else ()),
]

TARGETS.append(opening_page)
TARGETS.append(
    lambda wildcards: [
        file
        for kind, rows in FIGURES.items()
        for file in expand(rules.draw_fit.output, row=usable(rows), kind=kind)
    ]
)
TARGETS.append(lambda wildcards: list(rules.table_s1.output))
