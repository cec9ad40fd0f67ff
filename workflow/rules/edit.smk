# A job for each edit of a fitted model. See docs/variants.md.


from gemfold.studies.plans import plan_edits

with plain_messages():
    EDITS = plan_edits(SETTINGS, workflow.configfiles)

edits_due = lambda each: [
    name for name, plan in EDITS.items() if plan.each == each and usable(plan.rows) == plan.rows
]
edit_stamps = lambda wildcards: [stamp for file in EDITS[wildcards.edit].files for stamp in content_of(file)]
edit_memory = lambda wildcards, attempt: attempt * (
    600 + n_bins_of(EDITS[wildcards.edit].rows[0]) ** 2 // 4000
)


rule edit_model:
    input:
        model=lambda wildcards: model_file(EDITS[wildcards.edit].rows[0]),
        contacts=lambda wildcards: [contacts_file(row) for row in EDITS[wildcards.edit].rows],
        stamps=edit_stamps,
    output:
        multiext(f"{RESULTS}/edit/{{edit}}/", "model.npz", "contacts.cool", "differences.tsv", "summary.json"),
        figure=figure(
            f"{RESULTS}/edit/{{edit}}/edit.png",
            caption="../report/edit/edit.rst",
            category="Variants",
            labels={"edit": "{edit}"},
        ),
    log:
        f"{LOGS}/edit_model/{{edit}}.log",
    wildcard_constraints:
        edit=one_of(EDITS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=edit_memory,
        runtime=growing(15),
    params:
        step=step("gemfold.studies.edit:edit_model"),
        settings=lambda wildcards: EDITS[wildcards.edit].settings,
    script:
        "../scripts/step.py"


rule rank_variants:
    input:
        model=lambda wildcards: model_file(EDITS[wildcards.edit].rows[0]),
        stamps=edit_stamps,
    output:
        report(
            f"{RESULTS}/edit/{{edit}}/variants.tsv",
            caption="../report/edit/ranking.rst",
            category="Variants",
            labels={"edit": "{edit}"},
        ),
    log:
        f"{LOGS}/rank_variants/{{edit}}.log",
    wildcard_constraints:
        edit=one_of(EDITS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=edit_memory,
        runtime=growing(60),
    params:
        step=step("gemfold.studies.edit:rank_variants"),
        settings=lambda wildcards: EDITS[wildcards.edit].settings,
    script:
        "../scripts/step.py"


TARGETS.append(lambda wildcards: expand(rules.edit_model.output, edit=edits_due(False)))
TARGETS.append(lambda wildcards: expand(rules.rank_variants.output, edit=edits_due(True)))
