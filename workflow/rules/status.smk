# The start and the end of a run.

from gemfold.errors import InputError
from gemfold.runner.status import conclude, forget_failures, lock_folder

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
        **fixed_needs(mem_mb=300, runtime=2),
    params:
        step=step("gemfold.runner.status:write_status"),
        rows=sheet_rows,
        results=lambda wildcards, output: str(Path(output[0]).parent),
    script:
        "../scripts/step.py"


rule versions:
    input:
        f"{RESULTS}/tables/table_s1.tsv",
    output:
        table("versions", "../report/versions.rst", "Software versions"),
    log:
        f"{LOGS}/versions.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **fixed_needs(mem_mb=300, runtime=2),
    params:
        step=step("gemfold.runner.status:write_versions"),
    script:
        "../scripts/step.py"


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
        check_sources()
    INTERNALS.lift_rate_limit()


onsuccess:
    with plain_messages():
        conclude(RESULTS, STATUS)


onerror:
    forget_failures(RESULTS, STATUS)


INTERNALS.keep_handlers(RESULTS, globals())
