# The start and the end of a run.

from gemfold.errors import InputError
from gemfold.runner.status import lock_folder
from gemfold.runner.status import conclude, forget_failures

STATUS = f"{RESULTS}/status.json"


rule status:
    input:
        plan_files(),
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
        TABLE_S1,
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
        "../scripts/status.py"


TARGETS.append(lambda wildcards: [STATUS, *rules.versions.output])


# The handlers and the plans' readers would look in the wrong folder.
if rules.status.output[0] != STATUS:
    with plain_messages():
        raise InputError(
            "gemfold's module takes no prefix. Remove it, and choose the folder with the config's name."
        )


onstart:
    with plain_messages():
        INTERNALS.check_account(logger)
        lock_folder(Path(RESULTS))
    INTERNALS.lift_rate_limit()


onsuccess:
    with plain_messages():
        conclude(RESULTS, STATUS)


onerror:
    forget_failures(RESULTS, STATUS)


INTERNALS.keep_handlers(RESULTS, globals())
