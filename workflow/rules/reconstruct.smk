# Check that a row can be normalised, and scale its grid of N_c to its counts. Then a job for each
# (row, N_c, xi): the coarse grid, and rounds of refinement until none is needed. The signed and the spatial
# model need no scan, and take one job.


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
        mem_mb=growing(1000),
        runtime=growing(5),
    params:
        settings=fit_settings,
        scan=lambda wildcards: SETTINGS.scan_settings(wildcards.row),
    script:
        "../scripts/reconstruct.py"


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
        mem_mb=fit_memory,
        runtime=fit_runtime,
    params:
        settings=fit_settings,
        n_cells=lambda wildcards: float(wildcards.n_cells) or None,
        xi=lambda wildcards: float(wildcards.xi),
    script:
        "../scripts/reconstruct.py"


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
        mem_mb=growing(300),
        runtime=growing(2),
    params:
        step=lambda wildcards: SETTINGS.scan_settings(wildcards.row)["xi_step"],
    script:
        "../scripts/reconstruct.py"


rule choose_best:
    input:
        unpack(inputs_of_best),
    output:
        model_file("{row}"),
    log:
        f"{LOGS}/choose_best/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_of("positive")),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(300),
        runtime=growing(2),
    script:
        "../scripts/reconstruct.py"


rule fit_signed:
    input:
        contacts=contacts_of,
    output:
        model_file("{row}"),
    log:
        f"{LOGS}/fit_signed/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_of("signed")),
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=fit_memory,
        runtime=fit_runtime,
    params:
        settings=fit_settings,
        n_cells=lambda wildcards: ROWS[wildcards.row].n_cells,
        xi=lambda wildcards: ROWS[wildcards.row].xi,
    script:
        "../scripts/reconstruct.py"


rule fit_spatial:
    input:
        contacts=contacts_of,
    output:
        model_file("{row}"),
    log:
        f"{LOGS}/fit_spatial/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_of("spatial")),
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=fit_memory,
        runtime=fit_runtime,
    params:
        settings=fit_settings,
    script:
        "../scripts/reconstruct.py"


rule describe_fit:
    input:
        model=model_file("{row}"),
        contacts=contacts_of,
    output:
        multiext(f"{RESULTS}/fits/{{row}}/", "summary.json", "couplings.tsv", "scan.tsv", "contacts.cool"),
        multiext(f"{RESULTS}/fits/{{row}}/", "bins.tsv", "couplings.bedpe"),
        # Not in the report, to which each page would add 7 MB.
        page=f"{RESULTS}/fits/{{row}}/fit.html",
    log:
        f"{LOGS}/describe_fit/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_of("positive", "signed")),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory,
        runtime=fit_runtime,
    script:
        "../scripts/reconstruct.py"


rule describe_spatial_fit:
    input:
        model=model_file("{row}"),
        contacts=contacts_of,
    output:
        multiext(f"{RESULTS}/fits/{{row}}/", "summary.json", "bins.tsv", "contacts.cool"),
        page=f"{RESULTS}/fits/{{row}}/fit.html",
    log:
        f"{LOGS}/describe_spatial_fit/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_of("spatial")),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory,
        runtime=fit_runtime,
    params:
        keep_couplings=lambda wildcards: ROWS[wildcards.row].write_couplings,
    script:
        "../scripts/reconstruct.py"


rule list_couplings:
    input:
        model=model_file("{row}"),
    output:
        multiext(f"{RESULTS}/fits/{{row}}/", "couplings.tsv", "couplings.bedpe"),
    log:
        f"{LOGS}/list_couplings/{{row}}.log",
    wildcard_constraints:
        row=one_of(rows_of("spatial")),
    group:
        together("show-{row}")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory,
        runtime=fit_runtime,
    script:
        "../scripts/reconstruct.py"


LISTED = {row for row in rows_of("spatial") if ROWS[row].write_couplings}

# Both wait for the plans of all rows, as jobs that share a submission must become known together.
TARGETS.append(lambda wildcards: expand(rules.list_couplings.output, row=sorted(LISTED & set(usable(ROWS)))))
TARGETS.append(lambda wildcards: expand(rules.describe_fit.output.page, row=usable(ROWS)))
