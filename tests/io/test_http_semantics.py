"""Answers that RFC 9110 allows, and that a plain client gets wrong."""

import gzip
import time
import zlib
from types import SimpleNamespace

import numpy as np
import pytest
from support.hic_writer import toy_genome
from support.server import HTML_PAGE, Fault, Server

from gemfold import read_contacts
from gemfold.io.download import UnreachableError, download
from gemfold.io.web import client

WRITER, COUNTS, _ = toy_genome(hole=100_000)
CONTENT = np.random.default_rng(0).bytes(50_000) + bytes(3 << 20)
PACKED = gzip.compress(CONTENT, 1)


@pytest.fixture
def server(tmp_path):
    WRITER.write(tmp_path / "a.hic")
    with Server(tmp_path) as running:
        yield running


def by_range(server):
    values = read_contacts(server.url("a.hic"), "1", resolution=1000).values
    np.testing.assert_array_equal(values, COUNTS[:100, :100])


def whole(server):
    download([server.url("a.hic")], server.folder / "copy", sha256=None)
    assert (server.folder / "copy").read_bytes() == (server.folder / "a.hic").read_bytes()


@pytest.mark.parametrize(
    ("name", "coding", "body", "stored"),
    [
        ("a.cool", "gzip", PACKED, CONTENT),
        ("a.cool", "X-GZIP", gzip.compress(CONTENT[:9]) + gzip.compress(CONTENT[9:], 1), CONTENT),
        ("a.cool", "deflate", zlib.compress(CONTENT, 1), CONTENT),
        ("a.cool", "deflate, gzip", gzip.compress(zlib.compress(CONTENT, 1)), CONTENT),
        ("a.cool", "identity", CONTENT, CONTENT),
        ("a.txt.gz", "gzip", gzip.compress(PACKED), PACKED),
        ("a.txt.gz", "gzip", PACKED, PACKED),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_encoded_answer_gives_the_file_itself(server, name, coding, body, stored):
    server.inject(Fault(status=200, body=body, headers={"Content-Encoding": coding}))
    download([server.url(name)], server.folder / name, sha256=None)
    assert (server.folder / name).read_bytes() == stored


@pytest.mark.parametrize(
    ("coding", "body", "cause"),
    [("br", b"data", "encoding 'br'"), ("gzip", PACKED[:-4], "cut short"), ("gzip", b"plain", "is damaged")],
    ids=["unknown", "cut", "damaged"],
)
def test_an_encoding_that_cannot_be_undone_is_refused(server, coding, body, cause):
    server.inject(Fault(status=200, body=body, headers={"Content-Encoding": coding}), times=None)
    with pytest.raises(UnreachableError, match=cause):
        whole(server)
    assert not (server.folder / "copy").exists()


@pytest.mark.parametrize("fetch", [by_range, whole])
@pytest.mark.parametrize(
    ("location", "answer", "cause"),
    [
        ("/login?next=a", Fault(status=200, body=HTML_PAGE), r"login page \(http://\S+/login\)"),
        ("/login", Fault(), "login page"),
        ("/login", Fault(200, gzip.compress(HTML_PAGE), {"Content-Encoding": "gzip"}), "login page"),
        ("/login", Fault(status=401), "HTTP 401.* after a redirect to .*a login is needed"),
        ("ftp://127.0.0.1/a.hic", Fault(), "redirects to ftp://127.0.0.1/a.hic, and ftp: addresses are not"),
        ("http://[broken/", Fault(), "valid"),
    ],
)
def test_a_redirect_that_leads_to_no_file_is_named(server, fetch, location, answer, cause):
    (server.folder / "login").write_bytes(b"<form>Password</form>")
    server.inject(Fault(status=302, headers={"Location": location}), name="a.hic", times=None)
    server.inject(answer, name="login", times=None)
    with pytest.raises(UnreachableError, match=cause):
        fetch(server)
    assert len(server.requests) <= 2


@pytest.mark.parametrize("fetch", [by_range, whole])
@pytest.mark.parametrize("status", [503, 307])
@pytest.mark.parametrize(
    "when",
    ["90", "Sun, 06 Nov 1994 08:51:07 GMT", "Sunday, 06-Nov-94 08:51:07 GMT", "Sun Nov  6 08:51:07 1994"],
)
def test_retry_after_is_honoured_by_the_clock_of_the_server(server, monkeypatch, fetch, status, when):
    pauses = []
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=pauses.append, monotonic=time.monotonic))
    headers = {"Retry-After": when, "Date": "Sun, 06 Nov 1994 08:49:37 GMT", "Location": "/a.hic"}
    server.inject(Fault(status=status, headers=headers))
    fetch(server)
    assert pauses == [90]


@pytest.mark.parametrize("hole", [0, 100_000])
@pytest.mark.parametrize("last_byte", [Fault(unknown_size=True), Fault(ignore_range=True)])
def test_a_range_need_not_state_the_size(server, hole, last_byte):
    toy_genome(hole=hole)[0].write(server.folder / "a.hic")
    server.inject(last_byte, after=1)
    server.inject(Fault(unknown_size=True), times=None)
    by_range(server)


def test_a_size_that_cannot_be_learnt_is_not_guessed(server):
    server.inject(Fault(ignore_range=True, headers={"Content-Length": None}), after=1)
    server.inject(Fault(unknown_size=True), times=None)
    with pytest.raises(UnreachableError, match="does not tell the size"):
        by_range(server)
