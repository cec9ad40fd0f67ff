"""The folder of an edit: its model, its map, its tables and its figure. docs/variants.md describes each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from gemfold.analysis.edit import EditedFit
from gemfold.analysis.effects import effect, named_pairs
from gemfold.arrays import Matrix
from gemfold.contacts.names import listing
from gemfold.contacts.region import Feature
from gemfold.contacts.variants import KINDS
from gemfold.io.archive import FILE_NAME, save_fit
from gemfold.io.atomic import write_json
from gemfold.io.cool_writer import write_cool
from gemfold.io.tables import write_pairs, write_records
from gemfold.report.folder import fit_versions, warn_of_old_answers
from gemfold.report.panels import MOST_PIXELS, coarsen, describe_bins, draw_map
from gemfold.report.spatial import contact_range
from gemfold.report.style import (
    COLOURS,
    MAP_COLOURS,
    MASKED_COLOUR,
    WIDTH,
    letter,
    log_ticks,
    plain,
    save,
    styled,
)
from gemfold.report.views import view_of

FIGURE, RANKING, NAMED, OTHER_COPY = "edit.png", "variants.tsv", "named_pairs.tsv", "other_copy.npz"
FILES = (FILE_NAME, OTHER_COPY, "contacts.cool", "differences.tsv", NAMED, FIGURE, "summary.json")
_KIND_COLOURS = dict(zip(KINDS, (COLOURS[6], COLOURS[2], COLOURS[5]), strict=True))
_RANKED = ("rank", "chrom", "start", "end", "kind", "name", "zygosity", "effect", "n_closer", "n_farther")


def write_edit(
    edited: EditedFit, folder: Path, features: Sequence[Feature] = (), check: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Write `FILES`, and return the summary and the named pairs. A folder with summary.json is complete."""
    for name in ("summary.json", OTHER_COPY, NAMED):
        (folder / name).unlink(missing_ok=True)
    warn_of_old_answers(folder)
    parent, contacts, ratio = edited.parent, edited.contacts(), edited.log2_ratio()
    save_fit(edited, folder / FILE_NAME)
    if edited.is_heterozygous and edited.other_copy.bins.variants:
        save_fit(edited.other_copy, folder / OTHER_COPY)
    about = view_of(parent).map_metadata() | {"variants": list(map(str, edited.variants))}
    write_cool(
        folder / "contacts.cool",
        contacts,
        parent.bins,
        about | {"simulated": parent.source.simulated},
        parent.source.assembly,
    )
    pairs = np.nonzero(np.triu(np.isfinite(ratio)))
    change = np.log2(contacts[pairs] / parent.ensemble.contact_probabilities()[pairs])
    write_pairs(
        folder / "differences.tsv",
        parent.bins,
        pairs,
        {"log2_ratio": ratio[pairs], "contact_log2_ratio": change},
    )
    notes = list(edited.notes)
    named: list[dict[str, Any]] = []
    if features:
        columns, named, deleted, in_gap = named_pairs(edited, features)
        write_records(folder / NAMED, columns, named)
        notes += [f"Features in gaps of the data, and so in no pair: {listing(in_gap, 10)}."] * bool(in_gap)
        notes += [f"Deleted features: {listing(deleted, 10)}."] * bool(deleted)
    save(edit_figure(edited, contacts), [folder / FIGURE])
    summary = {
        "region": str(parent.bins),
        "resolution": parent.bins.resolution,
        "n_bins": len(parent.bins),
        "n_beads": len(edited.bins),
        "variants": [asdict(variant) for variant in edited.variants],
        "heterozygous": edited.is_heterozygous,
        **({"bead_size_nm": edited.bead_size} if edited.bead_size else {}),
        **effect(edited),
        **({"check": dict(check)} if check else {}),
        "notes": notes,
        "warnings": list(parent.warnings),
        "input": asdict(parent.source),
    }
    write_json(folder / "summary.json", summary | {"versions": fit_versions()})
    return summary, named


def write_ranking(
    edits: Iterable[EditedFit], path: Path, features: Sequence[Feature] = ()
) -> list[dict[str, Any]]:
    """Write a row for each model of one variant, the largest effect first, and return the rows."""
    records: list[dict[str, Any]] = []
    for edited in edits:
        (variant,) = edited.variants
        record = asdict(variant) | effect(edited) | {"variant": str(variant)}
        record["zygosity"] = variant.zygosity
        record["cautions"] = edited.notes
        notes = ["Simulated data."] * edited.source.simulated + list(edited.notes)
        if features:
            _, named, deleted, _ = named_pairs(edited, features)
            record |= {f"top_{each['change']}": each["label"] for each in reversed(named)}
            record["deleted"] = listing(deleted, 10)
        records.append(record | {"notes": " ".join(notes)})
    records.sort(key=lambda record: -record["effect"])
    columns = (*_RANKED, *(("top_gain", "top_loss", "deleted") if features else ()), "notes")
    write_records(path, columns, (record | {"rank": rank} for rank, record in enumerate(records, 1)))
    return records


@styled()
def edit_figure(edited: EditedFit, contacts: Matrix) -> Figure:
    """The parent's map, the predicted `contacts` and their ratio, on the reference's bins."""
    parent, figure = edited.parent, Figure((1.5 * WIDTH, 4.9))
    panels, before = figure.subplots(1, 3), parent.ensemble.contact_probabilities()
    known, size = np.outer(parent.seen, parent.seen), -(-len(before) // MOST_PIXELS)
    coarse_before, after = coarsen(before, size, known), coarsen(contacts, size, known & (contacts > 0))
    style = {
        "cmap": MAP_COLOURS,
        "norm": LogNorm(*contact_range(before, parent.in_gap)),
        "interpolation": "nearest",
    }
    change = np.log2(after / coarse_before)
    limit = max(float(np.nanquantile(np.abs(change), 0.995)), 1.0)
    diverging = {
        "cmap": colormaps["RdBu_r"].with_extremes(bad=MASKED_COLOUR),
        "norm": Normalize(-limit, limit),
    }
    for axes, values, title, own in zip(
        panels,
        (coarse_before, after, change),
        ("parent", "prediction", "log$_2$ prediction / parent"),
        (style, style, style | diverging),
        strict=True,
    ):
        draw_map(axes, values, size, parent.bins, None, **own)
        axes.set_title(title, pad=13)
        axes.label_outer()
        _mark(axes, edited)
    bar = figure.colorbar(panels[0].images[0], ax=panels[:2], location="bottom", shrink=0.4, aspect=30)
    bar.set_label("contacts at even visibility")
    log_ticks(bar.ax.xaxis)
    figure.colorbar(
        panels[2].images[0],
        ax=panels[2],
        location="bottom",
        shrink=0.8,
        aspect=30,
        ticks=MaxNLocator(4, symmetric=True),
        label="red: gained; blue: lost",
    )
    kinds = dict.fromkeys(variant.kind for variant in edited.variants)
    figure.legend(
        handles=[Patch(color=_KIND_COLOURS[kind], label=kind) for kind in kinds],
        loc="upper right",
        ncols=3,
    )
    letter(panels)
    named = (
        listing([str(variant)[:60] for variant in edited.variants], 2)
        + ", heterozygous" * edited.is_heterozygous
    )
    figure.suptitle(
        plain(f"{'Simulated data: ' * parent.source.simulated}{describe_bins(parent.bins)}\n{named}")
    )
    return figure


def _mark(axes: Axes, edited: EditedFit) -> None:
    """A bar above the map for each variant, and a line at each of its cuts."""
    for variant in edited.variants:
        own, colour = variant.bins_in(edited.parent.bins), _KIND_COLOURS[variant.kind]
        axes.axvspan(own.start, own.stop, 1.01, 1.045, color=colour, linewidth=0.4, clip_on=False)
        for cut in (own.start, own.stop):
            axes.axvline(cut, color=colour, linewidth=0.4, linestyle=":")
            axes.axhline(cut, color=colour, linewidth=0.4, linestyle=":")
