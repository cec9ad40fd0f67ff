"""The names and folders of the text archives of Rao et al. 2014. Uses the standard library only."""

import os
import re
from pathlib import Path

from gemfold.contacts.names import listing, same_chrom
from gemfold.contacts.notation import parse_bases
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike

_MAP_NAME = re.compile(r"(?P<chrom>.+)_(?P<size>\d+[km]b)\.RAWobserved(\.gz)?", re.IGNORECASE)
# The archive holds its maps five folders down; the rest leaves room for where it was unpacked.
_MAX_DEPTH = 7


def find_in_folder(folder: PathLike, chrom: str, resolution: int) -> Path | None:
    """Find a map such as ``chr8_5kb.RAWobserved[.gz]``, or return None.

    A file directly in `folder` wins. Otherwise it is looked for in the ``MAPQG0`` folders of an unpacked
    archive at or below `folder`. Maps in several archives are refused, as they may be different samples.
    """
    if direct := _find_map(Path(folder), chrom, resolution):
        return direct
    found = {}
    for parent, children, _ in os.walk(folder, followlinks=True):
        here = Path(parent)
        if here.name == "MAPQG0" and (path := _find_map(here, chrom, resolution)):
            found[path.resolve()] = path
        deep = len(here.relative_to(folder).parts) >= _MAX_DEPTH
        children[:] = [] if deep else sorted(name for name in children if not name.startswith("."))
    if len(found) > 1:
        raise InputError(
            f"{folder} has several maps of {chrom} at one resolution: {listing(map(str, found.values()))}. "
            "Give the folder of one archive."
        )
    return next(iter(found.values()), None)


def find_weights(path: Path) -> dict[str, Path]:
    """Find the vectors beside a map, by name: ``KR`` is ``chr8_5kb.KRnorm`` for ``chr8_5kb.RAWobserved``."""
    stem = Path(path.name.removesuffix(".gz")).stem
    pattern = re.compile(re.escape(stem) + r"\.(\w+)norm(\.gz)?")
    return {match[1]: other for other in _files(path.parent) if (match := pattern.fullmatch(other.name))}


def _find_map(folder: Path, chrom: str, resolution: int) -> Path | None:
    for path in _files(folder):
        match = _MAP_NAME.fullmatch(path.name)
        here = match and same_chrom(match["chrom"], str(chrom))
        if match and here and parse_bases(match["size"]) == resolution:
            return path
    return None


def _files(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.is_file())
    except OSError:
        return []
