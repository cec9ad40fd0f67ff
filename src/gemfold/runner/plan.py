"""The step that checks a row's size and normalisation, and lays out its scan."""

from gemfold.contacts.maps import ContactData, ContactMap, Probabilities
from gemfold.contacts.normalize import n_cells_grid, normalize, removed_diagonals, unsaturated
from gemfold.contacts.region import parse_bases
from gemfold.contacts.resample import why_not_resamplable
from gemfold.errors import InputError, ModelError
from gemfold.fit.options import FitOptions
from gemfold.fit.scan import Setting, coarse_grid
from gemfold.fit.spatial import usable_counts
from gemfold.io.archive import load_contacts
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.limits import check_size
from gemfold.io.tables import Record
from gemfold.io.web.failures import UnreachableError
from gemfold.model.backbone import Backbone


def plan_row(contacts: PathLike, settings: Record, scan: Record, output: PathLike) -> None:
    """Write the row's ``status`` and either its ``grid`` of (N_c, xi) or the ``message`` of its failure."""
    try:
        data = load_contacts(contacts)
        options = FitOptions(**settings["options"])
        check_size(
            len(data.bins),
            data.bins.resolution,
            data.source.location,
            model=options.model,
            block_size=options.block_size,
        )
        normalization, grid = _lay_out(data, settings, scan, options)
        Backbone(data.bins.lengths, options.circular, options.persistence)
    except (InputError, ModelError) as error:
        print(error)
        status = "no data" if isinstance(error, UnreachableError) else "failed"
        write_json(output, {"status": status, "message": str(error)})
        return
    plan = {
        "status": "ok",
        "n_bins": len(data.bins),
        "normalization": normalization,
        "cannot_resample": why_not_resamplable(data),
        "grid": grid,
    }
    write_json(output, plan)


def _lay_out(
    data: ContactData, settings: Record, scan: Record, options: FitOptions
) -> tuple[str, list[Setting]]:
    """The normalisation and the coarse grid, which is empty for the spatial model."""
    if options.model == "spatial":
        _, even = usable_counts(data, settings["normalization"], options)
        return "none" if even else "visibility", []
    target = normalize(
        data,
        settings["normalization"],
        n_cells=scan["n_cells"],
        keep_empty=settings["keep_empty"],
        ignore_diags=options.ignore_diags,
    )
    counts = _n_cells(data, scan, target, options.model) if target.n_cells else [None]
    return target.normalization, coarse_grid(counts, scan["xi"])


def _n_cells(data: ContactData, scan: Record, target: Probabilities, model: str) -> list[float | None]:
    assert isinstance(data, ContactMap)
    values = [scan["n_cells"]] if scan["n_cells"] else _grid(data, scan, target.ignore_diags)
    return list(unsaturated(data, values, target.mask) if model == "positive" else values)


def _grid(data: ContactMap, scan: Record, ignore_diags: int | None) -> list[float]:
    values = set(n_cells_grid(data, tuple(scan["n_cells_factors"]), ignore_diags))
    if not removed_diagonals(data, ignore_diags):
        for resolution, extra in scan["extra_n_cells"].items():
            values |= set(extra) if parse_bases(resolution) == data.bins.resolution else set()
    return [float(value) for value in sorted(values)]
