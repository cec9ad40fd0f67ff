"""The steps that edit a fitted model. The numerics are in `gemfold.analysis.edit`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gemfold.analysis.edit import edit, edit_each
from gemfold.analysis.effects import check_edit
from gemfold.analysis.variants import WARNED
from gemfold.io.annotations import read_features
from gemfold.io.archive import load_contacts, load_fit
from gemfold.io.atomic import PathLike
from gemfold.io.variants import read_variants
from gemfold.report.edit import write_edit, write_ranking
from gemfold.runner.job import warn_on_console


def edit_model(
    model: PathLike, contacts: Sequence[PathLike], settings: Mapping[str, Any], output: PathLike
) -> None:
    """Write an edit beside `output`. `contacts` are the parent's and, for a check, then the variant's."""
    edited = edit(load_fit(model), **_keywords(settings))
    _say_what_was_left_out(edited.notes, output)
    check = None
    if len(contacts) > 1:
        wild_type, measured = (load_contacts(path) for path in contacts)
        check = asdict(check_edit(edited, measured, wild_type))
    write_edit(edited, Path(output).parent, read_features(settings["annotate"], edited.parent.bins), check)


def rank_variants(model: PathLike, settings: Mapping[str, Any], output: PathLike) -> None:
    """Write the table of the variants, each edited on its own."""
    fit = load_fit(model)
    edits, _, notes = edit_each(fit, **_keywords(settings))
    _say_what_was_left_out(notes, output)
    write_ranking(edits, Path(output), read_features(settings["annotate"], fit.bins))


def _keywords(settings: Mapping[str, Any]) -> dict[str, Any]:
    keywords = {key: value for key, value in settings.items() if key not in ("annotate", "sample", "within")}
    keywords["region"] = settings.get("within")
    if "variants" in settings:
        keywords["variants"] = read_variants(settings["variants"], sample=settings.get("sample"))
    return keywords


def _say_what_was_left_out(notes: Iterable[str], output: PathLike) -> None:
    for note in notes:
        print(note)
        if note.startswith(WARNED):
            warn_on_console(f"edit.{Path(output).parent.name}: {note}")
