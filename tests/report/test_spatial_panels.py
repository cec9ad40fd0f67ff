import numpy as np
from support.maps import decaying

from gemfold.report.spatial import contact_range


def test_a_chain_without_data_does_not_set_the_colours():
    with_gap = np.pad(decaying(20, 1), (0, 10), constant_values=1e-7)
    assert contact_range(with_gap, np.arange(30) >= 20) == contact_range(decaying(20, 1), None)
