"""Files that would never end are refused by every reader of text, and large sound ones are not."""

import gzip
import os
import subprocess

import numpy as np
import pytest
from support.runs import after
from support.traces import HEADER

import gemfold
from gemfold import InputError
from gemfold.config.schema import read_config
from gemfold.io.annotations import bed_rows
from gemfold.io.text import bounds, open_text, read_text
from gemfold.io.text.sheet import read_sheet

VCF = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
#: How each kind of file is read, how it begins, and a line of it.
READERS = {
    "map": (lambda path: gemfold.read_contacts(path, "chr1"), "0\t5000\t3\n", "5000\t5000\t7\n"),
    "bed": (lambda path: list(bed_rows(path)), "", "chr1\t0\t5000\n"),
    "vcf": (gemfold.read_variants, VCF, "chr1\t5\t.\tN\t<DEL>\t.\t.\tEND=900\n"),
    "sheet": (lambda path: read_sheet(path, ["region"]), "region,source\n", "a,b\n"),
    "pairs": (gemfold.read_distances, "locus1,locus2,distance_nm\n", "chr1:5,chr1:900,300\n"),
    "traces": (gemfold.read_traces, HEADER, "1,1,5,6,7,chr1,0,5000\n"),
    "config": (read_config, "regions: a.tsv\n", "# a remark\n"),
}


def packed(path, start, repeated, megabytes):
    """A gzip may have many members, so a huge one takes no time to write."""
    member = gzip.compress(repeated.encode() * (10**6 // len(repeated)))
    path.write_bytes(gzip.compress(start.encode()) + member * megabytes)
    return path


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize(
    ("repeated", "message"),
    [(None, "repeats itself"), ("7", "a line of more than 8 MB"), ("\n", "blank lines")],
)
def test_every_reader_refuses(kind, repeated, message, tmp_path, monkeypatch):
    monkeypatch.setattr(bounds, "MOST_EXCESS", 20_000_000)
    monkeypatch.setattr(bounds, "_SUSPECT_EXCESS", 100_000)
    read, start, line = READERS[kind]
    with pytest.raises(InputError, match=rf"a\.gz .*{message}"):
        read(packed(tmp_path / "a.gz", start + line, repeated or line, 50))


def test_ten_gigabytes_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    limit = "resource.setrlimit(resource.RLIMIT_{0}, ({1}, {1}))"
    capped = after(f"{limit.format('DATA', 1 << 30)}; {limit.format('CPU', 30)}")
    path = packed(tmp_path / "a.gz", *READERS["traces"][1:], 10_000)
    command = [*capped, "fit", path, "-o", tmp_path / "out"]
    one = {"OPENBLAS_NUM_THREADS": "1"}  # each thread has its own buffers
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | one)
    assert done.returncode == 1 and "repeats itself" in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("\r\n", "utf-16"), ("\r", "ascii"), (",,,\n", "ascii"), ("\n" * 999 + "x", "ascii")],
    ids=["UTF-16", "old Mac", "empty cells", "stray words"],
)
def test_blank_lines_in_a_plain_file(text, encoding, tmp_path):
    (tmp_path / "a").write_bytes((text * (2_000_000 // max(text.count("\n"), 1))).encode(encoding))
    with pytest.raises(InputError, match="blank lines"):
        read_text(tmp_path / "a")


def test_the_bounds_are_on_repetition_and_not_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr(bounds, "MOST_EXCESS", 2_000_000)
    monkeypatch.setattr(bounds, "MOST_BLANK_LINES", 1000)
    counts = np.random.default_rng(0).poisson(0.3, 50_000) + 1
    text = "".join(f"{k // 500 * 1000}\t{k * 1000}\t{count}.0\r\r\n" for k, count in enumerate(counts))
    with open_text(packed(tmp_path / "a.gz", "", text[: text.index("\n", 900_000) + 1], 20)) as stream:
        assert len(stream.read()) > 15_000_000


def test_the_empty_rows_of_a_matrix_may_repeat_for_longer(tmp_path, monkeypatch):
    monkeypatch.setattr(bounds, "MOST_EXCESS", 20_000_000)
    assert len(read_text(packed(tmp_path / "a.gz", "", "0 " * 499 + "0\n", 10))) == 10**7
    with pytest.raises(InputError, match="repeats itself"):
        read_text(packed(tmp_path / "b.gz", "", "0 " * 499 + "0\n", 40))


def test_a_spreadsheet_may_save_all_of_its_rows(tmp_path):
    (tmp_path / "a").write_text("a,b\n" + ",\n" * 1_048_575)
    assert read_text(tmp_path / "a").count("\n") == 1_048_576


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k0: &k0 [1]\n" + "".join(f"k{n + 1}: &k{n + 1} [{f'*k{n},' * 50}]\n" for n in range(9)), "aliases"),
        ("a: &a [*a]\n", "aliases"),
        ("a: " + "[" * 600, "nested"),
        ("# a remark\n" * 100_000, "more than 1 MB"),
    ],
    ids=["aliases", "a cycle", "brackets", "size"],
)
def test_a_config_without_end(text, message, tmp_path):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "a")
