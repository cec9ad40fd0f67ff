"""Where a region's data comes from: a file, a download, a remote .hic file or a simulation."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from gemfold.config.rows import Selection
from gemfold.contacts.region import TypedRegions
from gemfold.io import without_group
from gemfold.io.geo import find_in_folder, find_weights
from gemfold.io.read import is_url
from gemfold.io.web.cache import cached_file, cached_region


@dataclass(frozen=True)
class Origin:
    """The place of a region's data.

    Attributes
    ----------
    kind
        ``file``, ``download`` (a whole file), ``remote`` (a .hic file, read by range), ``simulated``,
        ``absent`` (a named source that may not be fetched) or ``missing`` (a file that does not exist).
    path
        For ``file``, the file, with ``::/group`` if it has one. For ``missing``, what was looked for.
    wanted
        For a named source, the files that would do in ``data_dir``.
    sha256
        For a named source's file in ``data_dir``, the checksum that its unpacked content should have.
    simulated
        Whether the config says that a named source's file holds simulated data.
    exclude
        The BED file of the intervals to leave out, where it was found.
    spelled_as_asked
        Whether results spell chromosomes as the sheet does. A named .hic file and the text files that may
        stand in for it spell them differently, and results must not depend on which of them was read.
    """

    kind: str
    path: str = ""
    bins: str | None = None
    urls: Sequence[str] = ()
    wanted: str = ""
    sha256: str | None = None
    credit: str = ""
    caveats: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    spelled_as_asked: bool = False
    exclude: str | None = None

    def record(self) -> dict[str, Any]:
        """The fields as a job's parameter. An unset `exclude` is left out, so old results stay valid."""
        return {name: value for name, value in asdict(self).items() if value or name != "exclude"}


def files_read(selection: Selection, origin: Origin) -> list[str]:
    """The local files that a region is read from, so that it is read again when one of them changes."""
    excluded = list(filter(None, [origin.exclude]))
    if origin.kind != "file":
        return excluded
    file = without_group(origin.path)
    weights = find_weights(Path(file)).values() if selection.weights else ()
    return [file, *filter(None, [origin.bins]), *map(str, weights), *excluded]


def locate(selection: Selection, config: Mapping[str, Any], folders: Sequence[Path]) -> Origin:
    """Find the source. A relative path is looked for in each of `folders`, then in ``data_dir``."""
    data_dir = Path(os.path.expanduser(config["data_dir"])) if config["data_dir"] else None  # noqa: PTH111
    if not selection.exclude:
        return _source(selection, config, folders, data_dir)
    if not (bed := find_file(selection.exclude, [*folders, *filter(None, [data_dir])])):
        return Origin("missing", selection.exclude)
    return replace(_source(replace(selection, exclude=bed), config, folders, data_dir), exclude=bed)


def _source(
    selection: Selection, config: Mapping[str, Any], folders: Sequence[Path], data_dir: Path | None
) -> Origin:
    if selection.source in config["sources"]:
        return _named(selection, config["sources"][selection.source], data_dir, config["offline"])
    if is_url(selection.source):
        barred = config["offline"] and not cached_region([selection.source], asdict(selection)).exists()
        return Origin("absent" if barred else "remote", urls=[selection.source])
    folders = [*folders, *filter(None, [data_dir])]
    names = [name for name in (selection.source, selection.bins) if name]
    found = [find_file(name, folders) for name in names]
    if None in found:
        return Origin("missing", names[found.index(None)])
    return Origin("file", str(found[0]), found[1] if selection.bins else None)


def find_file(name: str, folders: Sequence[Path]) -> str | None:
    """The path, as short as it was given, of the first file of this name in `folders`."""
    file = without_group(name)
    for folder in folders:
        path = folder / os.path.expanduser(file)  # noqa: PTH111 (pathlib raises for an unknown user)
        if os.path.isfile(path):  # noqa: PTH113 (pathlib raises for a name that is too long)
            return str(path) + name.removeprefix(file)
    return None


def _named(selection: Selection, source: Mapping[str, Any], data_dir: Path | None, offline: bool) -> Origin:
    if "simulate" in source:
        return Origin("simulated")
    name = wanted = source["file"]
    plain = name.removesuffix(".gz")
    found = data_dir and (find_file(plain, [data_dir]) or find_file(plain + ".gz", [data_dir]))
    regions, by_range = TypedRegions.of(selection.locus), name.endswith(".hic")
    if by_range and len(regions) == 1 and selection.resolution:
        chrom, size = regions[0].chrom, selection.resolution
        found = found or (data_dir and find_in_folder(data_dir, chrom, size))
        width = f"{size // 10**6}mb" if size % 10**6 == 0 else f"{size / 1000:g}kb"
        wanted = f"{chrom}_{width}.RAWobserved"
    about = {"credit": source["credit"], "caveats": source["caveats"]}
    about |= {"simulated": source.get("simulated", False), "spelled_as_asked": by_range}
    if found:
        return Origin("file", str(found), sha256=source["sha256"], **about)
    if not source["urls"]:
        return Origin("absent" if offline else "missing", name, wanted=wanted, **about)
    cached = (
        cached_region(source["urls"], asdict(selection))
        if by_range
        else cached_file(selection.source, source)
    )
    kind = "absent" if offline and not cached.exists() else "remote" if by_range else "download"
    return Origin(kind, urls=source["urls"], wanted=wanted, **about)
