"""Whatever a server does, a remote read gives the right map or an error."""

import socket
import time
from email.utils import formatdate
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.hic_writer import toy_genome
from support.server import HTML_PAGE, Fault, Server, refusing_url

from gemfold.contacts.region import parse_regions
from gemfold.errors import InputError
from gemfold.io.download import UnreachableError
from gemfold.io.formats.reader import Request
from gemfold.io.web import client
from gemfold.io.web.remote_hic import read_remote_hic

# The hole puts everything but the header beyond the first request.
WRITER, COUNTS, _ = toy_genome(hole=100_000, block_width=50)
OTHER_WRITER, OTHER_COUNTS, _ = toy_genome(seed=1, hole=100_000, block_width=50)
N_REQUESTS = 4  # Header, master index, block index, blocks.

PASSING = {
    "HTTP 503": Fault(status=503),
    "HTTP 429": Fault(status=429, headers={"Retry-After": "soon"}),
    "cut short": Fault(cut=20),
    "was cut short": Fault(cut=20, headers={"Content-Length": None}),
    "dropped": Fault(hang_up=True),
    "ignores range requests": Fault(ignore_range=True),
    "web page": Fault(status=200, body=HTML_PAGE),
}
SLOW = {
    "stalled": Fault(stall=20),
    "too slow": Fault(drip=(1, 0.01)),
    "no answer": Fault(drip_headers=True),
    "silent": Fault(silent=True),
}
FINAL = {
    "HTTP 404": Fault(status=404),
    "HTTP 403": Fault(status=403),
    "with the range 'bytes": Fault(shift=1),
    "with the range ''": Fault(headers={"Content-Range": None}),
    "compressed": Fault(headers={"Content-Encoding": "gzip"}),
    "ETag differs": Fault(headers={"ETag": '"new"'}),
    "Last-Modified differs": Fault(headers={"Last-Modified": "Thu, 01 Jan 2015 00:00:00 GMT"}),
    "size differs": Fault(headers={"Content-Range": "bytes 0-1/999999999"}),
}


@pytest.fixture
def server(tmp_path):
    WRITER.write(tmp_path / "a.hic")
    OTHER_WRITER.write(tmp_path / "b.hic")
    with Server(tmp_path) as running:
        yield running


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=taken.append, monotonic=time.monotonic))
    return taken


def fetch(*urls):
    return read_remote_hic(urls, Request(Path(), regions=parse_regions("1"), resolution=1000))


def assert_is(contacts, counts):
    np.testing.assert_array_equal(contacts.values, counts[:100, :100])


@pytest.mark.parametrize("cause", PASSING)
@pytest.mark.parametrize("after", range(1, N_REQUESTS))
@pytest.mark.slow
def test_a_passing_fault_repeats_only_its_request(server, cause, after):
    server.inject(PASSING[cause], after=after, times=2)
    assert_is(fetch(server.url("a.hic")), COUNTS)
    assert len(server.requests) == N_REQUESTS + 2


@pytest.mark.parametrize(("cause", "fault"), (PASSING | FINAL).items(), ids=list(PASSING | FINAL))
@pytest.mark.slow
def test_a_lasting_fault_in_mid_read_is_an_error_or_restarts_at_the_next_address(server, cause, fault):
    server.inject(fault, name="a.hic", after=N_REQUESTS - 1, times=None)
    contacts = fetch(server.url("a.hic"), server.url("b.hic"))
    assert_is(contacts, OTHER_COUNTS)
    assert contacts.source.location == server.url("b.hic")
    assert len(server.requests) == 2 * N_REQUESTS + (2 if cause in PASSING else 0)

    server.heal()
    server.inject(fault, after=N_REQUESTS - 1, times=None)
    with pytest.raises(UnreachableError, match=f"a.hic: .*{cause}"):
        fetch(server.url("a.hic"))


@pytest.mark.parametrize("cause", SLOW)
@pytest.mark.slow
def test_a_stall_or_a_drip_times_out(server, monkeypatch, cause):
    monkeypatch.setenv("GEMFOLD_HTTP_TIMEOUT", "0.4")
    monkeypatch.setenv("GEMFOLD_HTTP_RETRIES", "1")
    server.inject(SLOW[cause], after=1, times=None)
    with pytest.raises(UnreachableError, match=rf"{cause}.*\(2 attempts\)"):
        fetch(server.url("a.hic"))


def test_an_ignored_range_does_not_pull_the_whole_file(server):
    toy_genome(hole=10**9)[0].write(server.folder / "a.hic")
    server.inject(Fault(ignore_range=True), times=None)
    with pytest.raises(UnreachableError, match=r"(?s)ignores range requests.*Download the file first"):
        fetch(server.url("a.hic"))
    assert len(server.requests) == 1
    assert server.bytes_sent < 10**8


def test_a_body_longer_than_its_range_is_refused(server):
    server.inject(Fault(status=206, body=bytes(11), headers={"Content-Range": "bytes 0-9/10"}))
    with pytest.raises(UnreachableError, match="more bytes"):
        fetch(server.url("a.hic"))


def test_pauses_double_and_honour_retry_after(server, monkeypatch, pauses):
    monkeypatch.setenv("GEMFOLD_HTTP_BACKOFF", "1")
    monkeypatch.setenv("GEMFOLD_HTTP_RETRIES", "5")
    server.inject(Fault(status=503), times=3)
    server.inject(Fault(status=429, headers={"Retry-After": "40"}))
    server.inject(Fault(status=503, headers={"Retry-After": formatdate(time.time() + 200, usegmt=True)}))
    assert_is(fetch(server.url("a.hic")), COUNTS)
    assert pauses == [1, 2, 4, 40, pytest.approx(170, abs=30)]


def test_a_long_retry_after_moves_on(server, pauses):
    server.inject(Fault(status=503, headers={"Retry-After": "3600"}))
    assert_is(fetch(server.url("a.hic"), server.url("b.hic")), OTHER_COUNTS)
    assert pauses == []


def test_a_redirect_is_followed_once(server):
    server.redirect("link", "a.hic")
    contacts = fetch(server.url("link"))
    assert_is(contacts, COUNTS)
    assert contacts.source.location == server.url("link")
    assert [request.name for request in server.requests] == ["link"] + ["a.hic"] * N_REQUESTS


def test_an_expired_redirect_is_renewed(server):
    server.redirect("link", "a.hic")
    server.inject(Fault(status=403), name="a.hic", after=2)
    assert_is(fetch(server.url("link")), COUNTS)
    assert [request.name for request in server.requests].count("link") == 2


def test_one_message_gives_each_address_with_its_cause(server, pauses):
    server.redirect("loop", "loop")
    (server.folder / "page.hic").write_bytes(HTML_PAGE)
    (server.folder / "half.hic").write_bytes((server.folder / "a.hic").read_bytes()[:110_000])
    with refusing_url("a.hic") as refusing:
        causes = {
            refusing: "the connection was refused",
            server.url("gone.hic"): "HTTP 404",
            server.url("loop"): "it redirects without end",
            server.url("page.hic"): "it sent a web page",
            server.url("half.hic"): "the file is damaged",
            "ftp://127.0.0.1/a.hic": "not a valid http or https address",
            "http://": "not a valid http or https address",
            server.url("a.hic").replace("http:", "https:"): "the TLS handshake",
        }
        with pytest.raises(UnreachableError) as caught:
            fetch(*causes)
    for url, cause in causes.items():
        assert f"{url}: {cause}" in str(caught.value)
    assert pauses == []


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (socket.gaierror(socket.EAI_AGAIN, "Temporary failure"), "cannot be resolved"),
        (OSError("Network is unreachable"), "cannot be reached"),
        (TimeoutError(), "connecting timed out"),
    ],
)
def test_without_a_network_there_are_no_retries(server, monkeypatch, pauses, error, cause):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    with pytest.raises(UnreachableError, match=cause):
        fetch(server.url("a.hic"))
    assert pauses == []


def test_a_name_lookup_that_hangs_is_given_up_once(server, monkeypatch, pauses):
    def hang(*arguments):
        server.closing.wait()
        raise socket.gaierror

    monkeypatch.setenv("GEMFOLD_HTTP_TIMEOUT", "0.05")
    monkeypatch.setattr(socket, "getaddrinfo", hang)
    with pytest.raises(UnreachableError, match="no answer"):
        fetch(server.url("a.hic"))
    assert pauses == []


def test_other_formats_must_be_downloaded_first(server):
    (server.folder / "map.cool").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    with pytest.raises(InputError, match=r"(?s)map.cool: it is not a Juicer .hic.*Download the file first"):
        fetch(server.url("map.cool"))


@pytest.mark.parametrize("value", ["soon", "-1", "nan", "inf"])
def test_a_bad_setting_is_named(server, monkeypatch, value):
    monkeypatch.setenv("GEMFOLD_HTTP_TIMEOUT", value)
    with pytest.raises(InputError, match="GEMFOLD_HTTP_TIMEOUT"):
        fetch(server.url("a.hic"))
