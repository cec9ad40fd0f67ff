"""The contact map of a Brownian dynamics run against the closed form of its model."""

from dataclasses import dataclass

import numpy as np

from gemfold.arrays import Array
from gemfold.fit.result import score
from gemfold.model.gem import GEM
from gemfold.model.sampling import Frames, contact_map, effective_frames, error_curve, square_radii

#: Thresholds that are tried, in units of the model's own, which is the middle one.
XI_FACTORS = 2 ** (np.arange(-48, 49) / 16)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Bending and excluded volume change the polymer's size, so its map is taken at the best threshold.

    Attributes
    ----------
    thresholds, errors
        LSE^1/2 between the simulated map at each threshold and the model's map at its own.
    contacts
        The simulated map at the best threshold.
    figures
        The columns of the table.
    """

    thresholds: Array
    errors: Array
    contacts: Array
    figures: dict[str, float | None]


def compare(replicas: Frames, model: GEM) -> Comparison:
    """Compare trajectories, shape (n_replicas, n_frames, n_beads, 3) and in b, with a model."""
    theory, thresholds = model.contact_probabilities(), model.xi * XI_FACTORS
    errors = error_curve(replicas.reshape(-1, model.n_beads, 3), theory, thresholds, model.form_factor)
    xi = float(thresholds[errors.argmin()])
    maps = np.array([contact_map(frames, xi, model.form_factor) for frames in replicas])
    contacts, radii = maps.mean(axis=0), square_radii(replicas)
    scores = score(contacts, theory, model.backbone)
    several = len(replicas) > 1
    figures = {
        "sqrt_lse": scores.sqrt_lse,
        "xi": xi,
        "model_xi": model.xi,
        "sqrt_lse_at_model_xi": float(errors[len(errors) // 2]),
        "sampling_error": float(np.sqrt(maps.var(axis=0, ddof=1).mean() / len(maps))) if several else None,
        "pearson": scores.pearson,
        "pearson_distance_corrected": scores.pearson_distance_corrected,
        "replicas": len(replicas),
        "frames": radii.size,
        # The size of the whole polymer follows its slowest modes.
        "effective_frames": effective_frames(radii),
        "radius_of_gyration": float(np.sqrt(radii.mean())),
        "model_radius_of_gyration": model.radius_of_gyration(),
    }
    return Comparison(thresholds, errors, contacts, figures)
