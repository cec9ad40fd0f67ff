"""Passwords and tokens reach their host, and nothing else."""

import base64
import logging
import os
import random
from unittest import mock
from urllib.parse import quote

import pytest
from support.hic_writer import toy_genome
from support.secrets import leaks
from support.server import Fault, Server, refusing_url

from gemfold import InputError, read_contacts
from gemfold.cli import main
from gemfold.io.download import download
from gemfold.io.web.cache import cached_region
from gemfold.io.web.credentials import conceal, public, reveal, scrubbed, split_login


@pytest.fixture
def server(tmp_path):
    (tmp_path / "site").mkdir()
    toy_genome(hole=100_000)[0].write(tmp_path / "site" / "a.hic")
    with Server(tmp_path / "site") as running:
        yield running


def with_login(url, password="hunter2"):
    return url.replace("://", f"://alice:{password}@")


def logins(server):
    sent = (request.headers.get("Authorization") for request in server.requests)
    return {header and base64.b64decode(header.removeprefix("Basic ")).decode() for header in sent}


@pytest.mark.parametrize(
    "address",
    [
        "https://ftp.example.org/a+b.hic",
        "https://example.org/download/?acc=GSE1&format=file&file=a.txt.gz&st=liver",
        "http://intranet:8080/map@5kb.hic",
        "https://example.org/users/me@example.org/a.hic",
        "http://[::1]:80/a.hic",
        "maps/a:b@c.mcool::/resolutions/5000",
    ],
)
def test_an_address_without_secrets_stays_as_it_is(address):
    assert public(address) == address
    assert split_login(address) == (address, None)


@pytest.mark.parametrize(
    "address",
    [
        "https://hunter2@example.org/a.hic",
        "ftp://alice:hunter2@example.org/a.hic",
        "HTTPS://alice:12/hunter2@example.org/a.hic",
        "https://alice:x@y/hunter2@example.org/a.hic",
        "https://example.org/a.hic?X-Amz-Credential=hunter2&X-Amz-Signature=hunter2",
        "https://example.org/a.hic?sv=1&se=2030-01-01&sig=hunter2",
        "https://example.org/a.hic?x=1;api%5Fkey=hunter2",
        "https://example.org/a.hic;jsessionid=hunter2",
        "https://example.org/a.hic#access_token=hunter2",
        "https://example.org/get?from=https%3A%2F%2Falice%3Ahunter2%40example.org%2Fa.hic",
    ],
)
def test_a_secret_is_masked_once_and_can_be_got_back(address):
    shown = public(address)
    assert "hunter2" not in shown + scrubbed(f"Cannot read {address!r}: no.")
    assert "example.org/" in shown
    assert public(shown) == shown
    with mock.patch.dict(os.environ):
        assert conceal({"urls": [address]}) == {"urls": [shown]}
        assert reveal(conceal(shown)) == address


def test_any_password_is_masked_and_decoded():
    draw = random.Random(0)
    for _ in range(300):
        password = "pw" + "".join(draw.choices("ab1:/?#@%&= '\"[]\\é€", k=6)) + "end"
        for typed in (password, quote(password, safe="")):
            shown = public(f"https://alice:{typed}@example.org/a.hic")
            assert shown == public("https://alice:other@example.org/a.hic")
        rest, login = split_login(f"https://alice:{typed}@example.org/a.hic")
        assert (rest, login) == ("https://example.org/a.hic", ("alice", password.encode().decode("latin-1")))


def test_the_cache_outlasts_a_password_or_signature_but_tells_users_and_tokens_apart():
    def place(text):
        return cached_region([f"https://{text}"], {"locus": "chr1"})

    assert place("u:old@x.org/a?Expires=1&Signature=a") == place("u:new@x.org/a?Expires=2&Signature=b")
    assert place("u:p@x.org/a") != place("v:p@x.org/a")
    assert place("x.org/get?token=1") != place("x.org/get?token=2")


@pytest.mark.parametrize(
    ("typed", "meant"), [("a%40b%2Fc", "a@b/c"), ("a@b", "a@b"), ("a/b#c? d", "a/b#c? d"), ("é€", "é€")]
)
def test_the_login_follows_a_redirect_on_its_own_host(server, typed, meant):
    server.redirect("link", "a.hic")
    data = read_contacts(with_login(server.url("link"), typed), "1", resolution=1000)
    assert len(server.requests) > 2
    assert logins(server) == {f"alice:{meant}"}
    assert data.source.location == public(with_login(server.url("link")))


def test_another_host_gets_neither_login_nor_token(server, tmp_path):
    with Server(server.folder) as other:
        server.inject(Fault(status=302, headers={"Location": other.url("a.hic")}), times=None)
        address = with_login(server.url("link")) + "?token=hunter2"
        read_contacts(address, "1", resolution=1000)
        assert "hunter2" not in download([address], tmp_path / "a.hic", sha256=None)
    assert (logins(server), {request.query for request in server.requests}) == (
        {"alice:hunter2"},
        {"token=hunter2"},
    )
    assert logins(other) == {None}
    assert "hunter2" not in repr(other.requests)


def test_a_password_of_unclear_end_is_sent_nowhere(server):
    with pytest.raises(InputError, match="write @ as %40") as caught:
        read_contacts(with_login(server.url("a.hic"), "x@y:z/hunter2"), "1")
    assert "hunter2" not in str(caught.value)
    assert server.requests == []


def test_no_failure_shows_a_secret(server, tmp_path, caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    server.inject(Fault(status=503, headers={"Bad header\r\nX": "1"}), name="busy", times=None)
    for name, target in (("ftp", "ftp://bob:hunter2@127.0.0.1/a"), ("away", "/gone?odd=hunter2")):
        server.inject(Fault(status=302, headers={"Location": target}), name=name, times=None)
    with refusing_url("") as dead:
        urls = [with_login(url) + "?sig=hunter2" for url in (dead, *map(server.url, ("busy", "ftp", "away")))]
        with pytest.raises(InputError) as direct:
            download(urls, tmp_path / "a", sha256=None)
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.setenv("http_proxy", with_login(dead))
        with pytest.raises(InputError, match="the proxy in http_proxy") as proxied:
            download(urls[:1], tmp_path / "a", sha256=None)
        monkeypatch.undo()
    assert "Failed to parse headers" in caplog.text
    assert "hunter2" not in f"{direct.value} {proxied.value} {caplog.text}"


def test_the_commands_print_and_write_no_secret(server, tmp_path, capsys):
    url = with_login(server.url("a.hic"), "hunter2%21") + "?token=hunter2"
    region = ["--region", "1:10k-30k", "--resolution", "1kb"]
    fit = ["--xi", "1", "--n-cells", "3000", "-o", str(tmp_path / "fit")]
    assert main(["info", url]) == 0
    assert main(["fit", url, *region, *fit]) == 0
    (server.folder / "b.hic").write_bytes((server.folder / "a.hic").read_bytes())
    assert main(["compare", url, url.replace("a.hic", "b.hic"), *region, "-o", str(tmp_path / "both")]) == 0
    assert logins(server) == {"alice:hunter2!"}
    for wrong in (
        ["--format", "dense"],
        ["--length-unit", "nm"],
        ["--values", "distances"],
        ["--region", "chr99"],
    ):
        assert main(["fit", url, *wrong, "-o", str(tmp_path / "no")]) == 1
    assert main(["info", url.replace("http:", "ftp:")]) == 1
    with pytest.raises(SystemExit):
        main(["info", url, url])
    printed = "".join(capsys.readouterr())
    assert public(url) in printed
    assert "hunter2" not in printed
    assert "fit/model.npz" in leaks(tmp_path, public(url))
    assert leaks(tmp_path, "hunter2") == []
