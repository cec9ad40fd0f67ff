import gzip
import subprocess
import sys

import pytest

from gemfold.errors import InputError
from gemfold.io.text import open_text, read_text

TEXT = "name: Zürich\nregion: chr1:1\N{EN DASH}2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_latin_1_bytes_do_not_spoil_the_utf_8_around_them(tmp_path):
    (tmp_path / "a").write_bytes("é".encode() + "ü\x81\n".encode("latin-1"))
    assert read_text(tmp_path / "a") == "éü\x81\n"


def test_gzip_is_told_by_content(tmp_path):
    (tmp_path / "packed.txt").write_bytes(gzip.compress(TEXT.encode("utf-16")))
    (tmp_path / "plain.gz").write_text(TEXT, encoding="utf-8")
    for name in ("packed.txt", "plain.gz"):
        with open_text(tmp_path / name) as stream:
            assert stream.read() == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "workbook"),
        (b"ab\0\0\0cd", "not a text file"),
        (gzip.compress(b"x" * 99, mtime=0)[:-9], "gzip"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_what_every_workflow_job_imports_is_light():
    code = "import sys, gemfold.io.text.sheet, gemfold.io.geo, gemfold.cli.info;print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_reading_text_does_not_load_the_libraries_of_binary_formats(tmp_path):
    (tmp_path / "map.txt").write_text("0 0 5\n0 1 2\n1 1 6\n1 2 2\n")
    code = (
        "import sys, gemfold; gemfold.read_contacts(sys.argv[1]);"
        "print(*{'cooler', 'h5py', 'hictkpy', 'pandas'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code, tmp_path / "map.txt"]).strip()
