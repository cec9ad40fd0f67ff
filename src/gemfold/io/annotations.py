"""The reader of named features along a genome, from BED files."""

import re
from collections.abc import Iterator, Sequence

from gemfold.contacts.names import chrom_key
from gemfold.contacts.notation import is_number, parse_bases, reads_two_ways
from gemfold.contacts.region import Bins, Feature
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.text import is_skipped, open_text, split, trim

_HEADERS = re.compile(r"(track|browser)\s", re.IGNORECASE)


def read_features(paths: Sequence[PathLike], bins: Bins) -> list[Feature]:
    """The features of BED or narrowPeak files whose `Feature.position` lies in a region, in their order."""
    (chrom, start, end), found = bins.spans[0], []
    for path in paths:
        features = [_feature(chrom_, a, b, rest) for _, chrom_, a, b, rest in bed_rows(path)]
        inside = [
            each
            for each in features
            if chrom_key(each.chrom) == chrom_key(chrom) and start <= each.position < end
        ]
        if not inside:
            raise InputError(f"{path} has no feature in {bins}. Check its chromosome names and its assembly.")
        found += inside
    return list(dict.fromkeys(found))


def _feature(chrom: str, start: int, end: int, rest: list[str]) -> Feature:
    name = rest[0] if rest and rest[0] not in ("", ".") else f"{chrom}:{start}-{end}"
    return Feature(chrom, start, end, name, next((cell for cell in rest[1:3] if cell in ("+", "-")), "."))


def bed_rows(path: PathLike) -> Iterator[tuple[str, str, int, int, list[str]]]:
    """Where each row stands in the file, its chromosome, start and end, and its other cells."""
    rows = 0
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            if is_skipped(line) or _HEADERS.match(line):
                continue
            where = f"{path}, line {number}"
            cuts = (trim(split(line, delimiter)) for delimiter in ("\t", ";", ",", None))
            cells = next((each for each in cuts if len(each) > 2 and all(map(_is_position, each[1:3]))), None)
            if cells is None and not rows and not re.search(r"\d{4}\D+\d{4}", line):
                continue  # a title, or the names of the columns
            if cells is None and rows and not re.search(r"\d\d", line):
                continue  # the same again, in files that were joined
            if cells is None:
                raise InputError(f"{where} does not begin with `chrom start end`. Write it as a line of BED.")
            try:
                start, end = map(parse_bases, cells[1:3])
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            if end < start:
                raise InputError(f"{where}: the end lies before the start. Exchange them.")
            rows += 1
            yield where, cells[0], start, end, cells[3:]
    if not rows:
        raise InputError(f"{path} has no line that begins with `chrom start end`. Give a BED file.")


def _is_position(cell: str) -> bool:
    return is_number(cell) or reads_two_ways(cell) or bool(re.fullmatch(r"[\d.,]+ ?[kmg]b?", cell.lower()))
