"""Reading back the DCD trajectories that gemfold writes."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gemfold.errors import InputError
from gemfold.io.atomic import PathLike

# Positions in a file of 4-byte words.
_N_FRAMES, _N_BEADS, _FIRST_FRAME = 2, 47, 49


def read_dcd(path: PathLike) -> NDArray[np.float32]:
    """The frames, shape (n_frames, n_beads, 3), of a file from `write_structures`."""
    words = np.fromfile(Path(path), dtype="<i4")
    body = words[_FIRST_FRAME:]
    if not len(body) or len(body) != int(words[_N_FRAMES]) * 3 * (int(words[_N_BEADS]) + 2):
        raise InputError(f"{path} is damaged, or was not written by gemfold. Delete it and run again.")
    # Each axis of a frame lies between two copies of its length.
    return body.view("<f4").reshape(words[_N_FRAMES], 3, -1)[..., 1:-1].swapaxes(1, 2)
