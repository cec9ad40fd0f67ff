"""Why an address did not deliver, what the user can do about it, and moving on to the next address.

`diagnose` turns the exception of a request that got no answer into an `AddressError`, whose class says
whether a retry may help. It names the proxy or the certificates of the `Route` where they are the cause.

A transient status, a dropped connection, a cut body and silence are retried, no sooner than Retry-After. A
host that cannot be reached is retried only if it has answered before. Any other failure, and a Retry-After of
over 5 minutes, leads to the next address.
"""

import logging
import os
import re
import socket
import ssl
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlsplit

import requests
import urllib3

from gemfold.errors import UnreachableError
from gemfold.io.web.credentials import public

T = TypeVar("T")

TRANSIENT_STATUSES = frozenset({408, 425, 429, 500, 502, 503, 504})
_TRY_AGAIN = "Check the address and the network, and try again."

log = logging.getLogger(__name__)
_BUNDLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_LONGER_TO_CONNECT = "On a slow network, set GEMFOLD_HTTP_CONNECT_TIMEOUT to more seconds."
_LONGER_TO_ANSWER = "Try again later, or set GEMFOLD_HTTP_TIMEOUT to more seconds."
_ALLOW = "Ask for the proxy to allow this host."
_DROPPED = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError, ConnectionResetError)


class AddressError(Exception):
    """One address failed, and asking it again would not help."""

    def __init__(self, cause: str, remedy: str = _TRY_AGAIN) -> None:
        super().__init__(cause)
        self.remedy = remedy


class WebPageError(AddressError):
    """An error page or a login page came in place of the file."""

    def __init__(self) -> None:
        super().__init__("it sent a web page in place of the file")


class UnconnectedError(AddressError):
    """No connection came about. That is final, unless the address has answered before."""


class TransientError(AddressError):
    """One request failed, but may succeed later: no sooner than `wait` seconds from now."""

    def __init__(self, cause: str, wait: float = 0.0, remedy: str = _TRY_AGAIN) -> None:
        super().__init__(cause, remedy)
        self.wait = wait


def first_that_delivers(urls: Sequence[str], attempt: Callable[[str], T], task: str) -> T:
    """Return ``attempt(url)`` for the first address at which it raises no `AddressError`.

    Parameters
    ----------
    task
        Completes "Cannot ..." in the message of the `UnreachableError` that is raised when all fail.
    """
    addresses = [urls] if isinstance(urls, str) else list(dict.fromkeys(urls))
    if not addresses:
        raise UnreachableError(f"Cannot {task}: no address is given. Give at least one.")
    causes, remedies = [], []
    for url in addresses:
        try:
            return attempt(url)
        except AddressError as error:
            causes.append(f"  {public(url)}: {error}")
            remedies.append(error.remedy)
            if url != addresses[-1]:
                log.info("%s: %s; trying the next address", public(url), error)
    raise UnreachableError("\n".join([f"Cannot {task}:", *causes, " ".join(dict.fromkeys(remedies))]))


@dataclass(frozen=True)
class Route:
    """How an address is reached.

    Attributes
    ----------
    proxy
        The proxy's address, which may hold a password and so belongs in no message. Empty without one.
    proxy_setting, bundle_setting
        How messages name the proxy's variable, and the certificates' variable with its value.
    """

    proxy: str
    proxy_setting: str
    bundle_setting: str

    @classmethod
    def to(cls, url: str) -> "Route":
        """The route that requests takes to `url`."""
        try:
            scheme, proxies = urlsplit(url).scheme, requests.utils.get_environ_proxies(url)
            proxy = requests.utils.select_proxy(url, proxies) or ""
        except ValueError:
            scheme, proxy = "", ""
        names = (f"{scheme}_proxy", f"{scheme.upper()}_PROXY", "all_proxy", "ALL_PROXY")
        variable = next((name for name in names if os.environ.get(name) == proxy), "the system's settings")
        bundles = (f"{name}={os.environ[name]}" for name in _BUNDLES if os.environ.get(name))
        return cls(proxy, variable, next(bundles, "the certifi package"))

    @property
    def is_socks(self) -> bool:
        """Whether the proxy speaks SOCKS, as that of ``ssh -D`` does."""
        return self.proxy.lower().startswith("socks")


def diagnose(error: Exception, route: Route, seconds: float) -> AddressError:
    """Explain the `error` of a request on `route`. A timeout among its causes took `seconds`."""
    chain: list[BaseException] = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and earlier not in chain:
        chain.append(earlier)
    return (
        _of_settings(chain, route)
        or _of_tls(chain, route)
        or _of_proxy(chain, route, seconds)
        or _of_connection(chain, seconds)
    )


def _has(chain: list[BaseException], *kinds: type[BaseException]) -> bool:
    return any(isinstance(link, kinds) for link in chain)


def _of_settings(chain: list[BaseException], route: Route) -> AddressError | None:
    """What is wrong before anything is sent. requests tells some of these apart by their text alone."""
    error, text = chain[0], str(chain[0])
    if "CA certificate bundle" in text or any(getattr(link, "library", "") == "X509" for link in chain):
        return AddressError(
            f"the CA bundle ({route.bundle_setting}) is missing or holds no certificate",
            "Set REQUESTS_CA_BUNDLE to a file of certificates in PEM format, or unset the variable.",
        )
    if not isinstance(error, ValueError):
        return None
    if route.is_socks and "dependencies for SOCKS" in text:
        return AddressError(
            f"the proxy in {route.proxy_setting} is a SOCKS proxy, which needs the package PySocks",
            "Run `python -m pip install pysocks` in gemfold's environment, or use an http proxy.",
        )
    if route.proxy and not _is_proxy_address(route.proxy):
        return AddressError(
            f"the proxy in {route.proxy_setting} is not a valid address",
            "Write it like http://HOST:PORT, or unset it.",
        )
    return AddressError("not a valid http or https address", "Correct the address.")


def _is_proxy_address(proxy: str) -> bool:
    try:
        parts = urllib3.util.parse_url(requests.utils.prepend_scheme_if_needed(proxy, "http"))
    except ValueError:
        return False
    return bool(parts.host and re.fullmatch("https?|socks4a?|socks5h?", parts.scheme or ""))


def _of_tls(chain: list[BaseException], route: Route) -> AddressError | None:
    for link in chain:
        if isinstance(link, ssl.SSLCertVerificationError):
            return UnconnectedError(
                f"the check of the certificate failed ({link.verify_message.rstrip('.')})",
                "If your network inspects TLS, set REQUESTS_CA_BUNDLE to a file with its certificate. "
                f"Those trusted now come from {route.bundle_setting}.",
            )
    if not _has(chain, ssl.SSLError):
        return None
    # A busy server may also end a handshake with an alert.
    if _has(chain, *_DROPPED) or "ALERT_INTERNAL_ERROR" in str(chain[0]):
        return TransientError("the TLS handshake was dropped")
    return (
        None if _has(chain, requests.exceptions.ProxyError) else UnconnectedError("the TLS handshake failed")
    )


def _of_proxy(chain: list[BaseException], route: Route, seconds: float) -> AddressError | None:
    socks_failed = route.is_socks and _has(chain, urllib3.exceptions.ConnectTimeoutError)
    if not (socks_failed or _has(chain, requests.exceptions.ProxyError)):
        return None
    proxy = f"the proxy in {route.proxy_setting}"
    if socks_failed and (answer := _of_socks(str(chain[0]), proxy)):
        return answer
    if refusal := re.search(r"Tunnel connection failed: (\d{3})", str(chain[0])):
        status, cause = int(refusal[1]), f"{proxy} answered HTTP {refusal[1]}"
        if status in TRANSIENT_STATUSES:
            return TransientError(cause)
        login = "Give the proxy as http://USER:PASSWORD@HOST:PORT."
        return AddressError(cause, login if status == 407 else _ALLOW)
    if _has(chain, TimeoutError):
        return UnconnectedError(f"{proxy} gave no connection within {seconds:g} s", _LONGER_TO_CONNECT)
    if _has(chain, *_DROPPED):
        return TransientError(f"{proxy} dropped the connection")
    return UnconnectedError(f"{proxy} gives no connection", "Check the proxy's address, or unset it.")


def _of_socks(text: str, proxy: str) -> AddressError | None:
    """What a SOCKS proxy did once it was reached. PySocks is optional, so its errors are known by text."""
    if "Connection closed unexpectedly" in text:
        return TransientError(f"{proxy} dropped the connection")
    if re.search("authentication|No username", text):
        return AddressError(f"{proxy} refuses the login", "Give it as socks5h://USER:PASSWORD@HOST:PORT.")
    if not (reply := re.search(r"connection: 0x([0-9a-f]{2}): ([\w ,]+)", text)):
        return None
    if reply[1] == "02":
        return AddressError(f"{proxy} does not allow the connection", _ALLOW)
    return UnconnectedError(f"{proxy} cannot reach the host ({reply[2].lower()})")


def _of_connection(chain: list[BaseException], seconds: float) -> AddressError:
    if _has(chain, requests.ConnectTimeout):
        return UnconnectedError(f"connecting timed out after {seconds:g} s", _LONGER_TO_CONNECT)
    if _has(chain, requests.ReadTimeout):
        return TransientError(f"it was silent for {seconds:g} s", remedy=_LONGER_TO_ANSWER)
    for kind, cause in (
        (socket.gaierror, "the host name cannot be resolved"),
        (ConnectionRefusedError, "the connection was refused"),
        (urllib3.exceptions.NewConnectionError, "the host cannot be reached"),
    ):
        if _has(chain, kind):
            return UnconnectedError(cause)
    return TransientError("the connection was dropped")
