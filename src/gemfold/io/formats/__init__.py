"""The formats of contact data, and the table of their readers. `gemfold.io.read` is the way in.

To add a format, write its `gemfold.io.formats.reader.Reader`, and give it a line in one of the tables below.
Readers share `layout` (which bins a request stands for), `placement` (coordinates for a matrix that has
none), `triplets` (lists of pixels), `assemble` (from pixels to a checked, symmetric map) and `streamed` (the
same for a map that is summed, or kept in layers).

The tables name each reader as ``module:OBJECT``, so that the command line can list the formats without NumPy.
"""

#: The names that ``--format`` takes. Each binary format has its reader and the first bytes of its files.
BINARY_FORMATS = {
    "cool": ("cool:COOLER", b"\x89HDF\r\n\x1a\n"),
    "hic": ("juicer:HIC", b"HIC\0"),
    "npy": ("arrays:NPY", b"\x93NUMPY"),
    "npz": ("arrays:NPZ", b"PK\x03\x04"),
}
#: Of readers that are equally sure of a text, the first gets it.
TEXT_FORMATS = {
    "juicer": "juicer:TEXT",
    "hicpro": "hicpro:HICPRO",
    "triplets": "numbered:TRIPLETS",
    "graal": "numbered:SIZED",
    "mtx": "numbered:SIZED",
    "tadbit": "numbered:TADBIT",
    "bedgraph2": "bedgraph:BEDGRAPH2",
    "dense": "dense:DENSE",
    "gam": "segregation:GAM",
}
FORMATS = {name: reader for name, (reader, _) in BINARY_FORMATS.items()} | TEXT_FORMATS
