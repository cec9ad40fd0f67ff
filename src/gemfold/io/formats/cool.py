"""Coolers: ``.cool``, ``.mcool`` and any group of an HDF5 file that holds one."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import h5py
import numpy as np

from gemfold.arrays import Array, Ints
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactMap, Source
from gemfold.contacts.names import listing
from gemfold.errors import InputError
from gemfold.io.formats import layout
from gemfold.io.formats.assemble import add_up, from_square, stated_assembly
from gemfold.io.formats.layout import MISSING, BinTable
from gemfold.io.formats.reader import Description, Reader, Request, StoredMatrix
from gemfold.io.formats.streamed import is_streamed, streamed_map

FORMAT = "cooler"

_PIXELS_AT_ONCE = 2**20
_JUICER_WEIGHTS = re.compile(r"((GW|INTER)_?)?(KR|VC|VC_SQRT|SQRT_?VC|SCALE)", re.IGNORECASE)
_WEIGHT_WORDS = re.compile(r"weight|balanc|bias|norm|^(ice|kr|vc|scale)|_(iced?|kr|vc)$", re.IGNORECASE)
# Before version 0.5 hic2cool inverted Juicer's vectors as it copied them.
_INVERTING_CONVERTER = re.compile(r"hic2cool-0\.[0-4]\.")


def read(request: Request) -> StoredMatrix | ContactMap | LayeredMap:
    """Read regions of a cooler."""
    location = request.location
    with _open(request) as groups:
        resolution = layout.choose_resolution(request.resolution, list(groups), location)
        group = groups[resolution]
        weights = request.weights and _choose_weights(request, group)
        regions = layout.match_regions(request.regions, _chroms(group), location)
        table = layout.half_open(_bin_table(group, {r.chrom for r in regions}), resolution, request.note)
        if absent := [region.chrom for region in regions if region.chrom not in table]:
            raise InputError(f"{location} has no bins on {absent[0]}. Choose another chromosome.")
        picked = layout.select_bins(
            regions, table, resolution, location, request.layering, request.resolution
        )
        bins, ids = picked.bins, picked.ids
        divisors = _divisors(group, weights, ids) if weights else None
        pixels = _pixels(group, _value_column(request, group), ids)
        assembly = stated_assembly(group.attrs.get("genome-assembly"))
        if is_streamed(picked, request):
            return streamed_map(
                picked, pixels, request, Source(location, FORMAT, assembly=assembly), divisors, repeats=True
            )
        stored = add_up(pixels, ids)
    return StoredMatrix(bins, from_square(stored, bins, location, ids), FORMAT, divisors, assembly)


def describe(request: Request) -> Description:
    """List the chromosomes, resolutions and weights of a cooler."""
    with _open(request) as groups:
        names = {resolution: _weight_names(group) for resolution, group in groups.items()}
        group = groups[min(groups)]
        chromsizes = dict(zip(_chroms(group), group["chroms/length"][:].tolist(), strict=True))
        if not isinstance(group.attrs.get("bin-size"), int | np.integer):
            table = layout.half_open(_bin_table(group, set(chromsizes)), min(groups), request.note)
            layout.note_unequal(request, table, min(groups))
        if (columns := _value_columns(group)) != ["count"]:
            request.note(f"columns of values, for --column: {listing(columns)}")
    return layout.describe_levels(FORMAT, chromsizes, names)


@contextmanager
def _open(request: Request) -> Iterator[dict[int, h5py.Group]]:
    """Yield the coolers at or below the requested group, by resolution, finest first."""
    try:
        # Locks fail on many cluster file systems, and nothing is written.
        with h5py.File(request.path, "r", locking="best-effort") as file:
            yield _by_resolution(file, request)
    except InputError:
        raise
    except (OSError, LookupError, ValueError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{request.path} is damaged, incomplete or still being written ({error}). "
            "Download or copy it again."
        ) from None


def _by_resolution(file: h5py.File, request: Request) -> dict[int, h5py.Group]:
    address = request.group or "/"
    groups = list(_coolers(file[address])) if address in file else []
    if not groups:
        raise InputError(_no_cooler(file, request))
    found = {_resolution(group): group for group in groups}
    if len(found) < len(groups):
        raise InputError(
            f"{request.location} holds several maps of one resolution. Name one as FILE::GROUP, "
            f"from: {listing(group.name for group in groups)}."
        )
    return dict(sorted(found.items()))


def _no_cooler(file: h5py.File, request: Request) -> str:
    if others := [group.name for group in _coolers(file)]:
        return f"{request.path} has no cooler at {request.group}. Use one of: {listing(others)}."
    if "edges" in file and "regions" in file:
        return (
            f"{request.path} is in FAN-C's own format, which is not Juicer's .hic. "
            "Convert it with `fanc to-cooler`."
        )
    if "matrix" in file and "intervals" in file:
        return f"{request.path} is a HiCExplorer .h5 matrix. Convert it to .cool with `hicConvertFormat`."
    return f"{request.path} is an HDF5 file without a cooler in it. Convert the map to .cool."


def _coolers(node: h5py.HLObject, depth: int = 4) -> Iterator[h5py.Group]:
    # Told by their tables: files of the first schema versions lack the attribute that cooler looks for.
    if not isinstance(node, h5py.Group):
        return
    if all(name in node for name in ("chroms", "bins", "pixels", "indexes")):
        yield node
    elif depth:
        for child in node.values():
            yield from _coolers(child, depth - 1)


def _resolution(group: h5py.Group) -> int:
    size = group.attrs.get("bin-size")
    # cooler states 9,999 for bins of 10 kb that are written one base short.
    if isinstance(size, int | np.integer) and size % 10 != 9:
        return int(size)
    return layout.bin_width(_bin_table(group, set(_chroms(group))))


def _chroms(group: h5py.Group) -> list[str]:
    return [name.decode() if isinstance(name, bytes) else str(name) for name in group["chroms/name"][:]]


def _bin_table(group: h5py.Group, chroms: set[str]) -> BinTable:
    # cooler's own look-up takes bins to start at 0, and gives other pixels when they do not.
    offsets = group["indexes/chrom_offset"][:]
    starts, ends = group["bins/start"], group["bins/end"]
    table = {
        chrom: np.column_stack([starts[low:high], ends[low:high], np.arange(low, high)])
        for chrom, low, high in zip(_chroms(group), offsets, offsets[1:], strict=False)
        if chrom in chroms and high > low
    }
    # The map of a model that lies off the grid says how far `write_cool` moved its bins.
    with suppress(LookupError, TypeError, ValueError):
        about = json.loads(group.attrs["metadata"])
        for chrom in table.keys() & about["offsets"] if "gemfold" in about else ():
            table[chrom][:, :2] += int(about["offsets"][chrom])
            table[chrom] = table[chrom][table[chrom][:, 0] >= 0]
    return table


def _value_columns(group: h5py.Group) -> list[str]:
    columns = group["pixels"].items()
    return [name for name, c in columns if name not in ("bin1_id", "bin2_id") and c.dtype.kind in "biuf"]


def _value_column(request: Request, group: h5py.Group) -> str:
    columns = _value_columns(group)
    if (name := request.column or "count") in columns:
        return name
    if request.column or len(columns) != 1:
        raise InputError(
            f"{request.location} has no values named {name!r}. Choose with --column: {listing(columns)}."
        )
    request.note(f"the values are those of the column {columns[0]!r}")
    return columns[0]


def _pixels(group: h5py.Group, column: str, ids: Ints) -> Iterator[tuple[Ints, Ints, Array]]:
    """Stream the stored pixels of some rows.

    cooler's own look-up trusts the stated storage mode: it doubles a map that has both triangles and
    states none, as the first schemas do.
    """
    rows, offsets = np.sort(ids[ids != MISSING]), group["indexes/bin1_offset"]
    first, second, values = (group["pixels"][name] for name in ("bin1_id", "bin2_id", column))
    for run in filter(len, np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)):
        low, high = int(offsets[run[0]]), int(offsets[run[-1] + 1])
        for start in range(low, high, _PIXELS_AT_ONCE):
            some = slice(start, min(start + _PIXELS_AT_ONCE, high))
            yield first[some], second[some], values[some]


def _weight_names(group: h5py.Group) -> list[str]:
    """The columns of the bins that are balancing weights by their name, or by what balancing left on them."""
    marks = {"divisive_weights", "converged", "ignore_diags"}
    return [
        name
        for name, column in group["bins"].items()
        if column.dtype.kind == "f"
        if _JUICER_WEIGHTS.fullmatch(name) or _WEIGHT_WORDS.search(name) or marks & set(column.attrs)
    ]


def _choose_weights(request: Request, group: h5py.Group) -> str:
    asked, names = str(request.weights), _weight_names(group)
    floats = [name for name, column in group["bins"].items() if column.dtype.kind == "f"]
    others = [name for name in floats if name not in names]
    name = layout.choose_weights(
        asked, names + [o for o in others if o.lower() == asked.lower()], request.location
    )
    if name in others:
        request.assume(
            f"nothing shows that the column {name!r} holds balancing weights, but the pixels were multiplied "
            "by it as asked; leave --weights out if it does not"
        )
    return name


def _divisors(group: h5py.Group, name: str, ids: Ints) -> Array:
    column = group["bins"][name]
    inverted = _INVERTING_CONVERTER.search(str(group.attrs.get("generated-by")))
    divisive = column.attrs.get("divisive_weights", bool(_JUICER_WEIGHTS.fullmatch(name)) and not inverted)
    weights = np.where(ids == MISSING, np.nan, column[:].astype(np.float64)[ids])
    with np.errstate(divide="ignore"):
        return weights if divisive else 1 / weights


COOLER = Reader(FORMAT, ("group", "weights", "column", "layered"), read, describe)
