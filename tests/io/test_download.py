import errno
import gzip
import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from support.server import HTML_PAGE, Fault, Server, refusing_url

from gemfold.errors import InputError
from gemfold.io.download import UnreachableError, download

CONTENT = np.random.default_rng(0).bytes(300_000).hex().encode()
PACKED = gzip.compress(CONTENT, 1)
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(tmp_path):
    folder = tmp_path / "served"
    folder.mkdir()
    (folder / "table.txt").write_bytes(CONTENT)
    (folder / "table.txt.gz").write_bytes(PACKED)
    with Server(folder) as running:
        yield running


@pytest.fixture
def destination(tmp_path):
    return tmp_path / "my resources" / "table [1].txt.gz"


@pytest.mark.parametrize("sha256", [SHA256, SHA256.upper(), None])
@pytest.mark.parametrize("name", ["table.txt", "table.txt.gz"])
def test_the_file_is_stored_as_sent_and_then_kept(server, destination, name, sha256):
    assert download([server.url(name)], destination, sha256=sha256) == server.url(name)
    assert download([server.url(name)], destination, sha256=sha256) == str(destination)
    assert len(server.requests) == 1
    assert destination.read_bytes() == (server.folder / name).read_bytes()
    assert list(destination.parent.iterdir()) == [destination]


def test_a_gzip_labelled_as_an_encoding_stays_packed(server, destination):
    server.redirect("link", "table.txt.gz")
    server.inject(Fault(headers={"Content-Encoding": "gzip"}))
    download([server.url("link")], destination, sha256=SHA256)
    assert destination.read_bytes() == PACKED


@pytest.mark.parametrize("sha256", [SHA256, None])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Fault(status=404), "HTTP 404"),
        (Fault(status=503), r"HTTP 503.*\(3 attempts\)"),
        (Fault(status=200, body=HTML_PAGE), "web page"),
        (Fault(status=200, body=gzip.compress(HTML_PAGE)), "web page"),
        (Fault(status=200), "empty file"),
        (Fault(status=206, body=b"0"), "only a part"),
        (Fault(cut=1000), "transfer was cut short"),
        (Fault(cut=1000, headers={"Content-Length": None}), "gzip data is cut short"),
        (Fault(status=200, body=PACKED[:-8] + bytes(8)), "damaged"),
    ],
)
@pytest.mark.slow
def test_a_bad_answer_leaves_nothing_and_the_next_address_is_used(server, destination, fault, cause, sha256):
    server.inject(fault, name="table.txt.gz", times=None)
    urls = [server.url("table.txt.gz"), server.url("table.txt")]
    with pytest.raises(UnreachableError, match=f"table.txt.gz: .*{cause}"):
        download(urls[:1], destination, sha256=sha256)
    assert list(destination.parent.iterdir()) == []
    assert download(urls, destination, sha256=sha256) == urls[1]
    assert destination.read_bytes() == CONTENT


def test_a_retry_starts_afresh(server, destination, monkeypatch):
    monkeypatch.setenv("GEMFOLD_HTTP_TIMEOUT", "0.5")
    server.inject(Fault(cut=100_000))
    server.inject(Fault(stall=100_000))
    download([server.url("table.txt")], destination, sha256=None)
    assert destination.read_bytes() == CONTENT


@pytest.mark.slow
def test_a_slow_but_steady_transfer_may_outlast_the_timeout(server, destination, monkeypatch):
    monkeypatch.setenv("GEMFOLD_HTTP_TIMEOUT", "0.5")
    server.inject(Fault(drip=(20_000, 0.025)), times=None)
    download([server.url("table.txt")], destination, sha256=SHA256)
    assert destination.read_bytes() == CONTENT


def test_the_checksum_is_that_of_the_unpacked_content(server, destination):
    of_packed = hashlib.sha256(PACKED).hexdigest()
    with pytest.raises(UnreachableError, match=f"unpacked content has sha256 {SHA256}, not {of_packed}"):
        download([server.url("table.txt.gz")], destination, sha256=of_packed)
    assert len(server.requests) == 1


@pytest.mark.parametrize("stale", [b"", b"other", HTML_PAGE, PACKED[:500]], ids=len)
def test_an_invalid_copy_is_replaced_but_only_by_a_valid_one(server, destination, stale):
    destination.parent.mkdir()
    destination.write_bytes(stale)
    with refusing_url("table") as url, pytest.raises(UnreachableError, match="damaged or different file"):
        download([url], destination, sha256=SHA256)
    assert destination.read_bytes() == stale
    download([server.url("table.txt.gz")], destination, sha256=SHA256)
    assert destination.read_bytes() == PACKED


@pytest.mark.slow
def test_a_killed_download_leaves_a_hidden_part_that_the_next_one_removes(server, destination):
    server.inject(Fault(stall=100_000))
    url = server.url("table.txt.gz")
    script = (
        "import sys; from gemfold.io.download import *; download(sys.argv[1:2], sys.argv[2], sha256=None)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, url, destination], stderr=subprocess.PIPE
    ) as process:
        assert b"MB" in process.stderr.readline()
        process.kill()
    (leftover,) = destination.parent.iterdir()
    assert leftover.name.startswith(".")
    assert leftover.suffix == ".partial"

    under_way = destination.with_name(f".{destination.name}.{os.getppid()}.partial")
    under_way.touch()
    download([url], destination, sha256=SHA256)
    assert set(destination.parent.iterdir()) == {destination, under_way}


def test_a_full_disk_is_not_blamed_on_the_server(server, destination, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space") as caught:
        download([server.url("table.txt")], destination, sha256=None)
    assert caught.value.filename == str(destination)
    assert list(destination.parent.iterdir()) == []


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_a_bar_on_a_terminal_and_a_few_lines_in_a_log(server, destination, capsys, terminal):
    sys.stderr.isatty = lambda: terminal
    download([server.url("table.txt")], destination, sha256=None)
    shown = capsys.readouterr().err
    assert ("\r" in shown) == terminal
    assert ("100%" if terminal else "0.6 of 0.6 MB") in shown
    assert shown.count("\n") <= 5


def test_wrong_arguments_are_refused_without_a_request(server, destination):
    with pytest.raises(InputError, match="64 hexadecimal digits"):
        download([server.url("table.txt")], destination, sha256="abc")
    with pytest.raises(InputError, match="is a folder"):
        download([server.url("table.txt")], server.folder, sha256=None)
    with pytest.raises(UnreachableError, match="no address"):
        download([], destination, sha256=None)
    assert server.requests == []
