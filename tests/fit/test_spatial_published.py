"""The spatial model on published Hi-C maps, against chromatin traces of the same cells."""

import numpy as np

import gemfold
from gemfold.fit.agreement import agreement, at_probes
from gemfold.io.microscopy.traces import read_traces


def error(folder, name, resolution, region):
    data = gemfold.read_contacts(folder / f"{name}_chr21_{resolution}.RAWobserved.gz", region)
    fit = gemfold.reconstruct(data, model="spatial")
    measured = read_traces(folder / f"{name}.traces.csv.gz").median_distances()
    return agreement(at_probes(np.sqrt(fit.model.square_distances()), fit.bins, measured), measured).error


def test_distances_agree_with_the_microscope(real_data):
    errors = [
        error(real_data / "imaging", "IMR90_locusA", "25kb", "chr21:29.35M-31.325M"),
        error(real_data / "imaging", "IMR90_locusB", "25kb", "chr21:20M-21.975M"),
        error(real_data / "imaging", "IMR90_whole", "100kb", "chr21:14M-48.2M"),
    ]
    assert np.less(errors, [0.104, 0.046, 0.146]).all()  # HIPPS-DIMES on the same loci
    assert np.mean(errors) <= 0.085
