"""The files of a calibration, and the folder of a fit to measured distances."""

from pathlib import Path

from gemfold.contacts.traces import Distances
from gemfold.fit.microscopy.calibration import Calibration
from gemfold.fit.microscopy.distances import as_contacts
from gemfold.fit.result import Fit
from gemfold.io.atomic import PathLike
from gemfold.io.microscopy import scale
from gemfold.results.folder import begin_folder
from gemfold.results.outputs import write_description


def save_calibration(fit: Fit, calibration: Calibration, folder: PathLike) -> tuple[Path, Path]:
    """Write calibration.json and calibration.png. In the folder of `fit`, `load_fit` then finds the scale.

    Examples
    --------
    >>> traces = gemfold.read_traces("traces.csv")
    >>> fit = gemfold.fit_distances(traces)
    >>> files = gemfold.save_calibration(fit, gemfold.calibrate(fit, traces), "imaged")
    >>> [file.name for file in files]
    ['calibration.json', 'calibration.png']
    """
    from gemfold.plots.microscopy import calibration_figure
    from gemfold.plots.style import save

    figure = Path(folder, "calibration.png")
    save(calibration_figure(fit, calibration), [figure])
    scale.write_scale(Path(folder), fit, calibration.summary())
    return Path(folder, scale.FILE_NAME), figure


def write_distance_folder(fit: Fit, measured: Distances, folder: Path, couplings: bool = False) -> None:
    """`write_folder` for a fit to distances, whose figure and page show those."""
    from gemfold.plots.microscopy import distance_overview
    from gemfold.plots.page.measured import render_distance_page
    from gemfold.plots.style import save

    begin_folder(fit, folder, couplings)
    save(distance_overview(fit, measured), [folder / "fit.png"])
    write_description(fit, as_contacts(measured, fit), folder, render_distance_page(fit, measured))
