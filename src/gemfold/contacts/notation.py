"""Numbers and loci as people and programs write them. Uses the standard library only.

Files, sheets and flags all read their numbers with `parse_number`, and their loci with `parse_span`.

The decimal mark is a point in some countries and a comma in others, and the other mark may then separate
thousands. Most numbers show which is meant: ``0,35``, ``1,200.5`` and ``1.200.000`` have one reading each.
``12,500`` has two, so whoever reads it must know the mark from elsewhere, or else refuse it.
"""

import re
from contextlib import suppress
from decimal import Decimal

from gemfold.errors import InputError

#: Chromosome, start and end, 0-based and half-open. A single position is its own end.
Locus = tuple[str, int, int]

_PLAIN = re.compile(r"[+-]?((\d+(\.\d*|,\d+)?|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\xa0\u202f]\d{3})+([.,]\d+)?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SEPARATOR = r"[.,'\s]"
# Groups have three digits in most countries, but two in India and four in China.
_GROUPS = re.compile(rf"[+-]?\d+({_SEPARATOR}\d{{2,}})*{_SEPARATOR}\d{{3,}}")
_BASES = re.compile(r"(\d[\d,]*(?:\.\d+)?(?:e\+?\d{1,2})?)([kmg]?)(bp?)?", re.IGNORECASE)
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_DASH = re.compile(r"-|\N{EN DASH}|\.\.")


def is_number(text: str) -> bool:
    """Whether text is a number, in the notation of any country."""
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def reads_two_ways(text: str) -> bool:
    """Whether a number's one mark may be a decimal mark or separate thousands, as in ``12,500``."""
    return bool(_TWO_WAYS.fullmatch(text))


def decimal_mark(text: str) -> str | None:
    """The decimal mark, ``.`` or ``,``, that a number itself shows, or None if it shows none."""
    marks = re.findall("[.,]", text)
    if not marks or reads_two_ways(text):
        return None
    # A mark that comes twice separates thousands, which leaves the other for the fraction.
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def parse_number(text: str, mark: str | None = None, *, grouped: bool = True) -> float:
    """Read a number such as ``0.35``, ``0,35``, ``1,200.5``, ``1e+05`` or ``nan``.

    Parameters
    ----------
    text
        The number, without a unit.
    mark
        The decimal mark, ``.`` or ``,``, if it is known. Otherwise the number must show it: ``1.200`` is then
        1.2, as programs write it, and ``1,200`` is refused.
    grouped
        Whether separators of thousands are allowed.

    Raises
    ------
    InputError
        If the text is no such number. The caller adds the file and the line.
    """
    if mark != ",":
        with suppress(ValueError):
            return float(text)
    text = text.strip()
    if mark is None and reads_two_ways(text):
        raise InputError(f"{text!r} can be read in two ways. Write it like 1200 or 1.2.")
    whole, found, fraction = text.partition(mark or decimal_mark(text) or ".")
    if grouped and _GROUPS.fullmatch(whole):
        whole = re.sub(_SEPARATOR, "", whole)
    if "." not in whole:
        with suppress(ValueError):
            return float(f"{whole}.{fraction}" if found else whole)
    raise InputError(f"{text!r} is not a number. Write it like 1234.5.")


def parse_bases(text: str | int) -> int:
    """Read a length or position in base pairs, such as ``5000``, ``133,600,000``, ``5kb`` or ``1.5M``."""
    with suppress(InputError):
        number, unit = _with_unit(str(text))
        # In Decimal, since 134.605 * 1e6 is not a whole number in floating point.
        value = Decimal(repr(parse_number(number, "."))) * _UNITS[unit or ""]
        # In much of the world 5.000 is five thousand.
        doubtful = not unit and "." in number and reads_two_ways(number)
        if value.is_finite() and value == int(value) and not doubtful:
            return int(value)
    raise InputError(f"{str(text)!r} is not a whole number of base pairs. Write it like 5000, 5kb or 1.5M.")


def split_span(text: str) -> tuple[str, str | None]:
    """Cut ``START-END`` at its dash. The end is None if there is no dash."""
    start, *end = (part.strip() for part in _DASH.split(text, maxsplit=1))
    return start, end[0] if end else None


def shared_unit(start: str, end: str) -> str:
    """The unit of the end (``k``, ``m`` or ``g``) if it belongs to the start as well, otherwise nothing.

    It does in ``200-225 kb`` and ``29.4-29.5 Mb``. It does not in ``5000-2M``, which would run backwards, nor
    in ``1-2M``, where 1 is the first base of the chromosome.
    """
    with suppress(InputError):
        (first, own), (last, unit) = _with_unit(start), _with_unit(end)
        low, high = parse_number(first, "."), parse_number(last, ".")
        if unit and own is None and (low <= high if "." in first else 1 < low < high):
            return unit
    return ""


def parse_span(start: str, end: str | None) -> tuple[int, int | None]:
    """Read the two ends of a locus, in base pairs. An end that is not given is None."""
    if not end:
        return parse_bases(start), None
    return parse_bases(start + shared_unit(start, end)), parse_bases(end)


def parse_locus(text: str) -> Locus:
    """Read a position or a probe, such as ``chr8:133.7M`` or ``chr8:200-225 kb``.

    Returns
    -------
    chrom, start, end
        `chrom` is empty if the text names none, and a position is its own end.
    """
    chrom, _, place = text.rpartition(":")
    start, end = parse_span(*split_span(place))
    if end is not None and end < start:
        raise InputError(f"The locus {text!r} ends before it starts. Swap its ends.")
    return chrom.strip(), start, start if end is None else end


def _with_unit(text: str) -> tuple[str, str | None]:
    """Cut a number of bases from its unit: ``k``, ``m``, ``g``, empty for ``bp``, or None if it has none."""
    if not (match := _BASES.fullmatch(re.sub(r"[_\s]", "", text).strip(","))):
        raise InputError(f"{text!r} is not a number of base pairs.")
    return match[1], match[2].lower() if match[2] or match[3] else None
