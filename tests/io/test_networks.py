"""TLS, proxies and certificates, all on the loopback interface."""

import importlib.util
import os
import shutil
import sys

import pytest
from support.server import Server, refusing_url
from support.tunnels import Tunnel, certificate

from gemfold.io.download import UnreachableError, download
from gemfold.io.web import client

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificates")


@pytest.fixture(scope="module")
def identity(tmp_path_factory):
    return certificate(tmp_path_factory.mktemp("tls"))


@pytest.fixture
def site(tmp_path, identity):
    """An https server. Changes to the environment end with it."""
    (tmp_path / "table").write_text("content")
    file, context = identity
    with Server(tmp_path, REQUESTS_CA_BUNDLE=str(file)) as server, Tunnel(server.port, context) as tunnel:
        yield tunnel


@pytest.fixture
def proxy(site):
    with Tunnel(site.port) as tunnel:
        os.environ.update(https_proxy=f"http://me:secret@127.0.0.1:{tunnel.port}", no_proxy="")
        yield tunnel


@pytest.fixture
def socks(proxy):
    os.environ["https_proxy"] = os.environ["https_proxy"].replace("http:", "socks5h:")
    return proxy


@pytest.fixture
def fetch(site, tmp_path):
    def call():
        (tmp_path / "copy").unlink(missing_ok=True)
        download([f"https://127.0.0.1:{site.port}/table"], tmp_path / "copy", sha256=None)
        return (tmp_path / "copy").read_text()

    return call


def failure(fetch):
    with pytest.raises(UnreachableError) as caught:
        fetch()
    assert "secret" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("how", ["close", "reset"])
@pytest.mark.parametrize("proxied", [False, True])
def test_a_dropped_handshake_is_repeated(request, site, fetch, how, proxied):
    if proxied:
        request.getfixturevalue("proxy")
    site.faults = [how] * 2
    assert (fetch(), site.connections) == ("content", 3)
    site.faults = [how] * 3
    assert "dropped (3 attempts)" in failure(fetch)


def test_a_proxy_gets_the_whole_timeout_to_connect(proxy, fetch, monkeypatch):
    monkeypatch.setattr(client, "CONNECT_TIMEOUT", 0.05)
    proxy.delay = 0.2
    assert (fetch(), proxy.connections) == ("content", 1)


def test_a_slow_handshake_gets_the_whole_timeout_on_its_retry(site, fetch):
    os.environ["GEMFOLD_HTTP_CONNECT_TIMEOUT"] = "0.1"
    site.delay = 0.3
    assert (fetch(), site.connections) == ("content", 2)
    os.environ["GEMFOLD_HTTP_RETRIES"] = "0"
    assert "silent for 0.1 s" in failure(fetch)


@pytest.mark.slow
def test_the_message_for_a_slower_proxy_gives_the_true_wait_and_a_setting_that_helps(proxy, fetch):
    os.environ.update(GEMFOLD_HTTP_TIMEOUT="0.3", GEMFOLD_HTTP_RETRIES="0")
    proxy.delay = 0.8
    message = failure(fetch)
    assert "0.3 s" in message
    (variable,) = (word for word in message.split() if word.startswith("GEMFOLD_"))
    os.environ[variable] = "5"
    assert fetch() == "content"


@pytest.mark.parametrize("fault", [502, 503, "close", "reset"])
def test_a_proxy_that_fails_once_is_asked_again(proxy, fetch, fault):
    proxy.faults = [fault]
    assert (fetch(), proxy.connections) == ("content", 2)


@pytest.mark.parametrize(("status", "remedy"), [(407, "USER:PASSWORD"), (403, "allow this host")])
def test_a_proxy_that_refuses_is_named(proxy, fetch, status, remedy):
    proxy.faults = [status]
    message = failure(fetch)
    assert f"the proxy in https_proxy answered HTTP {status}" in message
    assert remedy in message


@pytest.mark.parametrize("faults", [[], ["close"], ["reset"]])
def test_a_socks_proxy_delivers_even_if_it_drops_a_connection(socks, fetch, faults):
    socks.faults = list(faults)
    assert (fetch(), socks.connections) == ("content", 1 + len(faults))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("login", "socks5h://USER:PASSWORD"),
        (2, "allow this host"),
        (4, "cannot reach the host"),
    ],
)
def test_a_socks_proxy_that_answers_is_not_taken_for_a_wrong_address(socks, fetch, fault, words):
    socks.faults = [fault]
    assert words in failure(fetch)


def test_a_socks_proxy_without_pysocks_says_what_to_install(socks, fetch, monkeypatch):
    monkeypatch.setitem(sys.modules, "urllib3.contrib.socks", None)
    without = importlib.util.module_from_spec(importlib.util.find_spec("requests.adapters"))
    without.__spec__.loader.exec_module(without)
    monkeypatch.setattr("requests.adapters.SOCKSProxyManager", without.SOCKSProxyManager)
    assert "pip install pysocks" in failure(fetch)


@pytest.mark.parametrize("variable", ["https_proxy", "ALL_PROXY"])
@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("http://me:secret@{}", "gives no connection"),
        ("htp://me:secret@{}", "is not a valid address"),
        ("http://me:secret@{}x", "is not a valid address"),
        ("socks5h://me:secret@{}", "gives no connection"),
    ],
)
def test_an_unusable_proxy_is_not_blamed_on_the_address(site, fetch, variable, form, cause):
    with refusing_url("") as dead:
        os.environ.update({variable: form.format(dead.split("/")[2]), "no_proxy": ""})
        assert f"the proxy in {variable} {cause}" in failure(fetch)
    assert site.connections == 0


@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
@pytest.mark.parametrize("name", ["gone.pem", "table"])
def test_a_missing_or_empty_ca_bundle_is_named(fetch, tmp_path, variable, name):
    del os.environ["REQUESTS_CA_BUNDLE"]
    os.environ[variable] = str(tmp_path / name)
    message = failure(fetch)
    assert f"the CA bundle ({variable}={tmp_path / name}) is missing" in message
    assert "attempts" not in message


def test_an_unknown_certificate_is_final(site, fetch, tmp_path):
    os.environ["REQUESTS_CA_BUNDLE"] = str(certificate(tmp_path)[0])
    message = failure(fetch)
    assert "the check of the certificate failed" in message
    assert "set REQUESTS_CA_BUNDLE" in message
    assert site.connections == 1


def test_the_proxies_of_the_machine_are_hidden_from_a_test(tmp_path):
    with refusing_url("") as dead:
        os.environ.update(http_proxy=dead, HTTPS_PROXY=dead, all_proxy=dead)
        with Server(tmp_path):
            assert [name for name in os.environ if name.lower().endswith("_proxy")] == ["no_proxy"]
