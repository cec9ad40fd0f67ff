"""The reader of structural variants, from a VCF or from a BED file that names their kinds."""

import os
import re
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from gemfold.contacts.names import chrom_key, known_assembly, listing
from gemfold.contacts.notation import is_number
from gemfold.contacts.variants import BOTH, KINDS, Variant, VariantList
from gemfold.errors import InputError, expect
from gemfold.io.annotations import bed_rows
from gemfold.io.atomic import PathLike
from gemfold.io.text import is_skipped, open_text, read_head, split, trim

_BREAKENDS, _UNCLEAR = "translocations and breakends", "copy-number, dispersed or complex variants"
#: The kinds that can be modelled, and the others, as callers and people name them.
_SPELLINGS = {
    "deletion": "del|deletion|delete|deleted|loss|cn0|del:.*",
    "inversion": "inv|inversion|invert|inverted",
    "duplication": "dup|duplication|duplicate|duplicated|gain|cn2|tdup|dup:tandem|tandem.?dup(lication)?",
    "insertions": "ins|insertion|ins:.*|mei|alu|line1|sva",
    _BREAKENDS: "tra|ctx|translocation|bnd|breakend",
    _UNCLEAR: r"cnv|cn\d+|mcnv|cpx|complex|invdup|(dup|inv|cnv)[:/].*",
}
_SMALL, _ABSENT = "substitutions and short indels", "variants that the sample does not carry"
#: Variants are called structural from this many base pairs.
_SHORTEST = 50
#: From CHROM to INFO.
_COLUMNS = 8


def read_variants(path: PathLike, *, sample: str | None = None) -> VariantList:
    """Read structural variants from a VCF, a BCF or a BED file, which may be gzipped.

    Parameters
    ----------
    path
        A BED file has ``chrom start end``, the kind (such as ``DEL`` or ``inversion``) and, if wanted, a
        name. A VCF has symbolic alleles such as ``<DUP>`` with END or SVLEN, or deletions spelled out in REF.
        Without a genotype or a copy number, a variant is homozygous.
    sample
        Whose genotypes to take from a VCF of several samples.

    Returns
    -------
    VariantList
        With the entries that cannot be modelled, that failed a filter or that the sample lacks as `left_out`.

    Examples
    --------
    >>> with open("variants.bed", "w") as file:
    ...     print("chrSim 700000 900000 DEL border", file=file)
    >>> print(gemfold.read_variants("variants.bed").variants[0])
    deletion chrSim:700,000-900,000 (border)
    """
    expect(path, (str, os.PathLike), "the path of a VCF or a BED file. `edit` takes a table as `delete=`")
    head = read_head(path, 4096).replace(b"\0", b"")
    if head.startswith(b"BCF") or b"##fileformat=VCF" in head or re.search(rb"#CHROM\W+POS", head):
        return _read_vcf(path, sample, binary=head.startswith(b"BCF"))
    if sample is not None:
        raise InputError(f"{path} is not a VCF, and so has no samples. Leave --sample out.")
    variants, left_out = [], defaultdict(list)
    for where, chrom, start, end, rest in bed_rows(path):
        kinds = {_kind(cell) for cell in rest} - {""}
        if len(kinds) != 1:
            found = "several kinds" if kinds else "no kind"
            raise InputError(f"{where} names {found} of variant. Give one column with DEL, INV or DUP.")
        kind, name = kinds.pop(), next((cell for cell in rest[:2] if cell != "." and not _kind(cell)), "")
        name = "" if is_number(name) and _kind(rest[0]) else name  # after the kind, a number is BED's score
        if kind in KINDS:
            variants.append(Variant(kind, chrom, start, end, name))
        else:
            left_out[kind].append(name or f"{chrom}:{start:,}")
    return VariantList(tuple(variants), dict(left_out), str(path))


def _kind(text: str) -> str:
    word = text.strip("<> ").lower()
    return next((kind for kind, names in _SPELLINGS.items() if re.fullmatch(names, word)), "")


def _read_vcf(path: PathLike, sample: str | None, binary: bool) -> VariantList:
    import pysam

    variants, left_out, count = [], defaultdict(list), 0
    before = pysam.set_verbosity(0)  # htslib would print a line for each tag that the header does not declare
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            pysam.VariantFile(str(path if binary else _plain(path, folder))) as file,
        ):
            sample = _one_sample(list(file.header.samples), sample, path)
            for record in file:
                count += 1
                found = [_variant_of(record, n, sample) for n, _ in enumerate(record.alts or (), 1)]
                variants += [each for each in found if isinstance(each, Variant)]
                reasons = {each for each in found or ["records without a variant"] if isinstance(each, str)}
                # A record of several alleles is not left out because the sample has only one of them.
                for reason in sorted(reasons - {_ABSENT} if len(set(found)) > 1 else reasons):
                    left_out[reason].append(record.id or f"{record.chrom}:{record.pos:,}")
            sizes = {str(name): each.length for name, each in file.header.contigs.items() if each.length}
            # Other lines may name an assembly that the calls were merely annotated with.
            lines = [
                str(each) for each in file.header.records if each.key in ("reference", "assembly", "contig")
            ]
    except InputError:
        raise
    except (OSError, ValueError):
        part = f"record {count + 1}" if count else "header or first record"
        raise InputError(
            f"{path} is not a valid VCF: its {part} cannot be read. Check it with `bcftools view`."
        ) from None
    finally:
        pysam.set_verbosity(before)
    assembly = next(filter(None, map(known_assembly, lines[:100])), None)
    return VariantList(tuple(variants), dict(left_out), str(path), assembly, sizes)


def _plain(path: PathLike, folder: str) -> Path:
    """A copy that htslib reads. It takes neither plain gzip, nor a VCF as a spreadsheet saves it."""
    copy = Path(folder, "plain.vcf")
    with open_text(path) as source, copy.open("w", encoding="utf-8") as file:
        # htslib ignores an END that is not declared as a number. Of two declarations, it takes the first.
        file.write('##fileformat=VCFv4.2\n##INFO=<ID=END,Number=1,Type=Integer,Description="">\n')
        for number, line in enumerate(source, 1):
            if line.lstrip('\ufeff"').startswith("##"):
                text = line.strip().lstrip("\ufeff")
                text = text[1:-1].replace('""', '"') if text[0] == text[-1] == '"' else text
                file.write(text + "\n" if not text.startswith("##fileformat") else "")
            elif line.lstrip('\ufeff"').startswith("#CHROM") or not is_skipped(line):
                cells = trim(split(line, "\t" if "\t" in line else None))
                # htslib would take an empty POS for 0.
                if len(cells) < _COLUMNS or not (cells[1].isdecimal() or cells[1] == "POS"):
                    raise InputError(
                        f"{path}, line {number} is not valid in a VCF, which has {_COLUMNS} columns or more "
                        "between tabs, with POS as plain digits in the second. Give the caller's own file."
                    )
                file.write("\t".join(cells) + "\n")
    return copy


def _one_sample(samples: list[str], wanted: str | None, path: PathLike) -> str | None:
    if wanted is None and len(samples) > 1:
        raise InputError(
            f"{path} has {len(samples):,} samples: {listing(samples)}. Choose one with --sample."
        )
    if wanted is not None and wanted not in samples:
        raise InputError(f"{path} has no sample {wanted!r}. It has: {listing(samples) or 'none'}.")
    return wanted or next(iter(samples), None)


def _variant_of(record: Any, allele: int, sample: str | None) -> Variant | str:
    """The variant of one allele of a record, or else the reason to leave it out."""
    text = record.alleles[allele]

    def info(key: str) -> Any:
        value = record.info.get(key) if key in record.info else None
        values = value.split(",") if isinstance(value, str) else value
        return values[min(allele, len(values)) - 1] if isinstance(values, tuple | list) else values

    stated, lost = _kind(str(info("SVTYPE"))), len(record.ref) - len(text)
    # Some callers give a kind to a junction between chromosomes too. Its END then lies on CHR2.
    elsewhere = chrom_key(str(info("CHR2") or record.chrom)) not in (chrom_key(record.chrom), ".")
    if elsewhere or re.search(r"[\[\]]|^\.|\.$", text):
        kind = _BREAKENDS
    elif re.fullmatch("[ACGTN]+", text.upper()):
        kind = stated or ("deletion" if lost >= _SHORTEST else "insertions" if -lost >= _SHORTEST else _SMALL)
    else:
        kind = _kind(text) or stated or "other kinds"
    call = dict(record.samples[sample]) if sample is not None else {}
    genotype = call.get("GT") or ()
    if len(genotype) > 1 and genotype != (None, None):
        if text == "<CNV>":  # from VCF 4.4 on, INFO states the copies of each allele
            kind = {0: "deletion", 2: "duplication"}.get(_whole(info("CN")), kind)
        copies = _carriers(genotype, allele, record.samples[sample].phased)
    elif (change := _copies_gained(call, record.chrom)) is not None and kind in (*KINDS[::2], _UNCLEAR):
        # Callers that count reads give the sample's copy number, and no genotype or a mere label.
        found = "deletion" if change < 0 else "duplication"
        if change > 1 or (kind == _UNCLEAR and not re.fullmatch(r"<CN(V|\d+)>", text)):
            return _UNCLEAR
        kind = found if kind == _UNCLEAR else kind
        copies = () if not change or kind != found else BOTH if abs(change) == 1 else (0,)
    elif genotype and genotype[0] is not None:
        copies = _carriers(genotype, allele, False)
    else:
        copies = () if len(record.samples) > 1 else BOTH
    if kind not in KINDS:
        return kind
    if any(str(each).upper() not in ("PASS", ".") for each in (*record.filter, call.get("FT") or ".")):
        return "calls that failed a filter"
    if not copies:
        return _ABSENT
    # POS is the base before the event, counted from 1. So it is also the event's start, counted from 0.
    start, end, length = record.pos, record.stop, abs(_whole(info("SVLEN")) or 0)
    # END holds for the longest allele of a record, and htslib gives the end of REF where there is none.
    if length > 1 and (len(record.alleles) > 2 or end <= start + 1):
        end = start + length
    if end <= start:
        return "variants without a usable END or SVLEN"
    return Variant(kind, record.chrom, start, end, record.id or "", copies)


def _whole(value: Any) -> Any:
    return round(float(value)) if is_number(str(value)) else None


def _carriers(genotype: tuple[int | None, ...], allele: int, phased: bool) -> tuple[int, ...]:
    """The copies of the chromosome that carry an allele. A haploid genotype counts for both."""
    carried = [each == allele for each in genotype]
    if all(carried) or not any(carried):
        return BOTH if any(carried) else ()
    return (1,) if phased and not carried[0] else (0,)


def _copies_gained(call: dict[str, Any], chrom: str) -> float | None:
    """By the sample's copy number CN, for each copy of the chromosome: -0.5 is a heterozygous deletion.

    It is None without CN, and on a sex chromosome whose usual number, ECN, is not stated.
    """
    number, usual = _whole(call.get("CN")), _whole(call.get("ECN"))
    if number is None or (number and not usual and chrom_key(chrom) in map(chrom_key, "XY")):
        return None
    return number / (usual or 2) - 1
