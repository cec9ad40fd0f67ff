# Check that a row can be normalised, and scale its grid of N_c to its counts. Then a job for each
# (row, N_c, xi): the coarse grid, and rounds of refinement until none is needed. A method that needs
# no scan takes one job.

from gemfold.fit.methods import COMMON_FILES, COUPLING_FILES, METHODS, PAPER, models


checkpoint normalize:
    input:
        contacts=contacts_of,
    output:
        plan_file("{row}"),
    log:
        f"{LOGS}/normalize/{{row}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.runner.fitting:plan_row"),
        settings=fit_settings,
        scan=lambda wildcards: SETTINGS.scan_settings(wildcards.row),
    script:
        "../scripts/step.py"


rule fit:
    input:
        contacts=contacts_of,
    output:
        f"{RESULTS}/fits/{{row}}/scan/nc{{n_cells}}_xi{{xi}}.npz",
    log:
        f"{LOGS}/fit/{{row}}/nc{{n_cells}}_xi{{xi}}.log",
    wildcard_constraints:
        n_cells=r"[\d.e+-]+",
        xi=r"[\d.e+-]+",
    group:
        together("scan-{row}")
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        **FIT_NEEDS,
    params:
        step=step("gemfold.runner.fitting:fit_region"),
        settings=fit_settings,
        n_cells=lambda wildcards: float(wildcards.n_cells) or None,
        xi=lambda wildcards: float(wildcards.xi),
    script:
        "../scripts/step.py"


checkpoint refine:
    input:
        unpack(inputs_of_round),
    output:
        f"{RESULTS}/fits/{{row}}/scan/round{{round}}.json",
    log:
        f"{LOGS}/refine/{{row}}/round{{round}}.log",
    wildcard_constraints:
        round=r"\d+",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=300, runtime=2),
    params:
        step=step("gemfold.runner.fitting:plan_round"),
        xi_step=lambda wildcards: SETTINGS.scan_settings(wildcards.row)["xi_step"],
    script:
        "../scripts/step.py"


rule choose_best:
    input:
        unpack(inputs_of_best),
    output:
        model_file("{row}"),
    log:
        f"{LOGS}/choose_best/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_where(lambda method: method.scanned)),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=300, runtime=2),
    params:
        step=step("gemfold.runner.fitting:choose_best"),
    script:
        "../scripts/step.py"


POINT_OF_ROW = {
    "n_cells": lambda wildcards: ROWS[wildcards.row].n_cells,
    "xi": lambda wildcards: ROWS[wildcards.row].xi,
}

# The rules fit_signed, fit_spatial and so on: one for each method that needs no scan.
for model in [model for model in models() if not METHODS[model].scanned]:

    rule:
        name:
            f"fit_{model}"
        input:
            contacts=contacts_of,
        output:
            model_file("{row}"),
        log:
            f"{LOGS}/fit_{model}/{{row}}.log",
        wildcard_constraints:
            row=one_of(rows_where(lambda method: method.model == model)),
        conda:
            ENVIRONMENT
        threads: fit_threads
        resources:
            **FIT_NEEDS,
        params:
            **(POINT_OF_ROW if METHODS[model].has_couplings else {}),
            step=step("gemfold.runner.fitting:fit_region"),
            settings=fit_settings,
        script:
            "../scripts/step.py"


WITHOUT_COUPLINGS = rows_where(lambda method: not method.has_couplings)


rule describe_fit:
    input:
        model=model_file("{row}"),
        contacts=contacts_of,
        stamps=track_stamps,
    output:
        # fit.html is not in the report, to which each page would add 7 MB.
        multiext(f"{RESULTS}/fits/{{row}}/", *METHODS[PAPER].files),
    log:
        f"{LOGS}/describe_fit/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_where(lambda method: method.has_couplings)),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        **FIT_NEEDS,
    params:
        step=step("gemfold.runner.fitting:describe_fit"),
        tracks=page_tracks,
    script:
        "../scripts/step.py"


# For every method whose result is a set of distances. Its couplings are listed only on request.
rule describe_spatial_fit:
    input:
        model=model_file("{row}"),
        contacts=contacts_of,
        stamps=track_stamps,
    output:
        multiext(f"{RESULTS}/fits/{{row}}/", *COMMON_FILES),
    log:
        f"{LOGS}/describe_spatial_fit/{{row}}.log",
    wildcard_constraints:
        row=one_of(WITHOUT_COUPLINGS),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        **FIT_NEEDS,
    params:
        step=step("gemfold.runner.fitting:describe_fit"),
        tracks=page_tracks,
        keep_couplings=lambda wildcards: ROWS[wildcards.row].write_couplings,
    script:
        "../scripts/step.py"


rule list_couplings:
    input:
        model=model_file("{row}"),
    output:
        multiext(f"{RESULTS}/fits/{{row}}/", *COUPLING_FILES),
    log:
        f"{LOGS}/list_couplings/{{row}}.log",
    wildcard_constraints:
        row=one_of(WITHOUT_COUPLINGS),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        **FIT_NEEDS,
    params:
        step=step("gemfold.runner.fitting:write_coupling_lists"),
    script:
        "../scripts/step.py"


LISTED = {row for row in WITHOUT_COUPLINGS if ROWS[row].write_couplings}

# Both wait for the plans of all rows, as jobs that share a submission must become known together.
TARGETS.append(lambda wildcards: expand(rules.list_couplings.output, row=sorted(LISTED & set(usable(ROWS)))))
TARGETS.append(lambda wildcards: expand(f"{RESULTS}/fits/{{row}}/fit.html", row=usable(ROWS)))
