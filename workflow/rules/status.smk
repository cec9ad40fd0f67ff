# The start and the end of a run.

from gemfold.runner.lock import claim
from gemfold.runner.status import conclude, forget_failures

STATUS = f"{RESULTS}/status.json"


rule status:
    input:
        PLANS,
    output:
        STATUS,
    log:
        f"{LOGS}/status.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(300),
        runtime=growing(2),
    params:
        rows=row_records(SETTINGS),
        results=lambda wildcards, output: str(Path(output[0]).parent),
    script:
        "../scripts/status.py"


rule versions:
    input:
        rules.table_s1.output[0],
    output:
        report(
            f"{RESULTS}/tables/versions.tsv",
            caption="../report/versions.rst",
            category="Tables",
            labels={"table": "Software versions"},
        ),
    log:
        f"{LOGS}/versions.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(300),
        runtime=growing(2),
    script:
        "../scripts/versions.py"


TARGETS.append(lambda wildcards: [STATUS, *rules.versions.output])


onstart:
    with plain_messages():
        check_account()
        claim(Path(RESULTS))
    if workflow.local_exec:
        # Snakemake's limit on submissions adds a timer for each finished job, which wakes the scheduler
        # every second from then on: a quarter of a core after a hundred jobs. Local jobs need no limit.
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    with plain_messages():
        conclude(RESULTS, STATUS)


onerror:
    forget_failures(RESULTS, STATUS)
