import bz2
import gzip
import hashlib
import os
import random
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from gemfold.contacts.maps import ContactMap
from gemfold.contacts.region import Bins, Region
from gemfold.errors import InputError
from gemfold.io import limits, read
from gemfold.io.read import describe, read_contacts

SAMPLES = [
    b"0 0 5\n0 1 2\n1 1 6\n1 2 3\n2 2 4\n",
    b"x,y,count\n0,0,5\n0,5000,2.5\n5000,5000,6\n5000,10000,3\n",
    b"\ta\tb\tc\td\na\t4\t3\t2\t1\nb\t3\t4\t3\t2\nc\t2\t3\t4\t3\nd\t1\t2\t3\t4\n",
    b"chrom\tstart\tstop\ta\tb\nchr1\t0\t500\t0\t1\nchr1\t500\t1000\t1\t1\nchr1\t1000\t1200\t1\t0\n",
]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "map").write_bytes(SAMPLES[0])
    return tmp_path / "map"


def test_provenance(path, monkeypatch):
    source = read_contacts(path).source
    assert (source.location, source.format) == (str(path), "triplets")
    assert source.sha256 == hashlib.sha256(SAMPLES[0]).hexdigest()
    monkeypatch.setattr(read, "LARGEST_HASHED_FILE", 10)
    pixels = np.array([[5, 2], [2, 6]], "<f8")
    assert read_contacts(path, "chain:0-2").source.sha256 == hashlib.sha256(pixels.tobytes()).hexdigest()


def test_addresses_go_to_the_remote_reader(monkeypatch):
    given, data = [], ContactMap(Bins.unplaced(3), np.eye(3))
    remote = SimpleNamespace(
        read_remote_hic=lambda *asked: given.extend(asked) or data, describe_remote_hic=lambda urls: urls
    )
    monkeypatch.setitem(sys.modules, "gemfold.io.web.remote_hic", remote)
    urls = ("https://a.invalid/x.hic", "http://b.invalid/x.hic")
    read_contacts(urls[0], "chr1", resolution="5kb", weights="KR", fallbacks=urls[1:])
    assert (given[0], given[1].regions, given[1].resolution, given[1].weights) == (
        urls,
        (Region("chr1"),),
        5000,
        "KR",
    )
    assert describe(urls[0]) == urls[:1]
    with pytest.raises(InputError, match="ftp addresses are not read"):
        read_contacts("ftp://a.invalid/x.hic")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"Dear colleague,\nthe map follows.\n", "no rows of numbers"),
        (b"\n<!DOCTYPE html><html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"## pairs format v1.0\n", "cooler cload pairs"),
        (b"chr1\t5\tchr1\t15\t5\n", "cooler load"),
        (b"chr1\t1000\tchr1\t5000\tA1,B2\n" * 9, "cooler cload pairs"),
        (b"read1\tchr1\t1000\tchr2\t5000\t+\t-\n" * 9, "cooler cload pairs"),
        (b"1e0 1e0 1e0 2e0 2e0\n1e0 2e0 3e0 2e0 3e0\n4.5 2.5 1.5 4.5 2.5\n", "transposed.*iced 0.5.4"),
        (b"chr1\t0\t10\t1\nchr1\t10\t20\t2\n", "BED file"),
        (b"NaN\n1.5\n", "vector of weights"),
        (b"PK\x03\x04", "zip archive"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary format"),
        (bz2.compress(SAMPLES[0]), "not with gzip"),
        (gzip.compress(b"HIC\0\x08\0\0\0", mtime=0), "gunzip"),
        (gzip.compress(SAMPLES[0] * 999, mtime=0)[:-20], "incomplete gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named(path, data, message):
    path.write_bytes(data)
    with pytest.raises(InputError, match=f"map .*{message}"):
        read_contacts(path)


def test_paths_and_options_that_cannot_work(path):
    os.mkfifo(path.with_name("fifo"))
    for source, request, message in (
        (path.with_name("fifo"), {}, "is a pipe"),
        (path.with_name("absent"), {}, "does not exist"),
        (path.parent, {}, "is a folder"),
        (path, {"resolution": 0}, "resolution is 0"),
        (path, {"weights": "KR"}, "Leave the weights out"),
    ):
        with pytest.raises(InputError, match=message):
            read_contacts(source, **request)


@pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")
@pytest.mark.parametrize("sample", range(len(SAMPLES)))
@pytest.mark.slow
def test_damaged_text_gives_a_valid_map_or_a_message(path, sample, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BINS", 100)
    rng = random.Random(sample)
    for _ in range(150):
        data = bytearray(SAMPLES[sample])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 6)] = rng.choice(
                [*b'0 1 - . , ; # " e99 nan \xff'.split(), b"\n", b"\t", b""]
            )
        path.write_bytes(data)
        try:
            found = read_contacts(path)
        except InputError as error:
            assert str(path) in str(error)
        else:
            if isinstance(found, ContactMap):
                assert np.array_equal(found.values, found.values.T, equal_nan=True)
                assert np.nanmin(found.values) >= 0


@pytest.mark.slow
def test_reading_text_loads_no_heavy_library(path):
    code = (
        "import sys; from gemfold.io.read import read_contacts; read_contacts(sys.argv[1]); "
        "print({'pandas', 'scipy', 'h5py', 'cooler', 'hictkpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "set()"
