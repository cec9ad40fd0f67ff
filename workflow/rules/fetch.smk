# From a source to one small file for each region. These rules run where Snakemake does, since the compute
# nodes of a cluster often have no network.


# One request at a time, however many jobs run.
INTERNALS.limit_resource("connections", 1)

# Not a parameter of the download, or going offline would fit everything again.
config["offline"] = SETTINGS.config["offline"]


rule download:
    output:
        record=f"{RESULTS}/sources/{{source}}.json",
    log:
        f"{LOGS}/download/{{source}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        connections=1,
        mem_mb=growing(500),
        runtime=growing(30),
    params:
        source=source_of,
    script:
        "../scripts/fetch.py"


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
        mem_mb=growing(1000),
        runtime=growing(5),
    params:
        settings=lambda wildcards: source_of(wildcards)["simulate"],
    script:
        "../scripts/fetch.py"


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
        connections=lambda wildcards: int(SETTINGS.origins[wildcards.region].kind == "remote"),
        mem_mb=growing(1000),
        runtime=growing(30),
    params:
        window=lambda wildcards: SELECTIONS[wildcards.region].record(),
        origin=origin_of,
    script:
        "../scripts/fetch.py"
