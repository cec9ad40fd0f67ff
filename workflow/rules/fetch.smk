# From a source to one small file for each region. These rules run where Snakemake does, since the compute
# nodes of a cluster often have no network.


# One request at a time, however many jobs run.
INTERNALS.limit_resource("connections", 1)


rule download:
    output:
        record=f"{RESULTS}/sources/{{source}}.json",
    log:
        f"{LOGS}/download/{{source}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=500, runtime=30),
        connections=1,
    params:
        step=step("gemfold.runner.fetch:download_source"),
        entry=source_of,
        # Going offline must not fit everything again.
        offline=untracked(lambda wildcards: SETTINGS.config["offline"]),
    script:
        "../scripts/step.py"


rule simulate:
    output:
        data=f"{RESULTS}/simulated/{{source}}/contacts.txt",
        planted=f"{RESULTS}/simulated/{{source}}/planted_couplings.tsv",
    log:
        f"{LOGS}/simulate/{{source}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=5),
    params:
        step=step("gemfold.runner.fetch:simulate_source"),
        settings=lambda wildcards: source_of(wildcards)["simulate"],
    script:
        "../scripts/step.py"


rule read_region:
    input:
        files=input_files_of,
        made=made_for_region,
    output:
        f"{RESULTS}/contacts/{{region}}.npz",
    log:
        f"{LOGS}/read_region/{{region}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=1000, runtime=30),
        connections=lambda wildcards: int(SETTINGS.origins[wildcards.region].kind == "remote"),
    params:
        step=step("gemfold.runner.fetch:read_region"),
        selection=lambda wildcards: SELECTIONS[wildcards.region].record(),
        origin=origin_of,
    script:
        "../scripts/step.py"
