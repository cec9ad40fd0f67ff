"""From the exception of a request that got no answer to its cause, its remedy and the use of a retry."""

import re
import socket
import ssl

import requests
import urllib3

from gemfold.io.web.failures import TRANSIENT_STATUSES, AddressError, TransientError, UnconnectedError
from gemfold.io.web.route import Route

LONGER_TO_CONNECT = "On a slow network, set GEMFOLD_HTTP_CONNECT_TIMEOUT to more seconds."
LONGER_TO_ANSWER = "Try again later, or set GEMFOLD_HTTP_TIMEOUT to more seconds."
_ALLOW = "Ask for the proxy to allow this host."
_DROPPED = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError, ConnectionResetError)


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
        return UnconnectedError(f"{proxy} gave no connection within {seconds:g} s", LONGER_TO_CONNECT)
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
    if _has(chain, requests.TooManyRedirects):
        return AddressError("it redirects without end")
    if _has(chain, requests.ConnectTimeout):
        return UnconnectedError(f"connecting timed out after {seconds:g} s", LONGER_TO_CONNECT)
    if _has(chain, requests.ReadTimeout):
        return TransientError(f"it was silent for {seconds:g} s", remedy=LONGER_TO_ANSWER)
    for kind, cause in (
        (socket.gaierror, "the host name cannot be resolved"),
        (ConnectionRefusedError, "the connection was refused"),
        (urllib3.exceptions.NewConnectionError, "the host cannot be reached"),
    ):
        if _has(chain, kind):
            return UnconnectedError(cause)
    return TransientError("the connection was dropped")
