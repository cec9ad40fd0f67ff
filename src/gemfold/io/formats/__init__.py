"""One reader per contact format, and the parts they share. `gemfold.io.read` is the way in."""

#: The names that ``--format`` takes, with the module that reads each.
BINARY_FORMATS = {"cool": "cool", "hic": "hic", "npy": "npy", "npz": "npz"}
TEXT_FORMATS = {
    "juicer": "juicer_text",
    "hicpro": "hicpro",
    "triplets": "indexed",
    "graal": "sized",
    "mtx": "sized",
    "tadbit": "tadbit",
    "bedgraph2": "bedgraph",
    "dense": "dense",
    "gam": "segregation",
}
FORMATS = BINARY_FORMATS | TEXT_FORMATS
