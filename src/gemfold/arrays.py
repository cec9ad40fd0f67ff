"""Names for the kinds of array that recur in annotations."""

import numpy as np
from numpy.typing import NDArray

#: Floats of any shape, of one dimension, and of two.
Array = NDArray[np.float64]
Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Ints = NDArray[np.int64]
#: Bead numbers, shape (n_pairs, 2).
Pairs = NDArray[np.int64]
Flags = NDArray[np.bool_]
#: True for the entries that count; None when all do.
Mask = Flags | None
