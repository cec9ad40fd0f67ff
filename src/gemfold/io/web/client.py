"""Requests to one address over one connection, each bounded in time and repeated when that may help."""

import logging
import os
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import TypeVar
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from gemfold._version import __version__
from gemfold.contacts.notation import parse_number
from gemfold.errors import InputError
from gemfold.io.web.credentials import public, reveal, scrubbed, split_login
from gemfold.io.web.failures import (
    TRANSIENT_STATUSES,
    AddressError,
    Route,
    TransientError,
    UnconnectedError,
    WebPageError,
    diagnose,
)

CONNECT_TIMEOUT = 5.0
T = TypeVar("T")
USER_AGENT = f"gemfold/{__version__} (polymer models from Hi-C and GAM data; python-requests)"
DOWNLOAD_FIRST = "Download the file first and give its path."
MOST_REDIRECTS = 30
LONGEST_PAUSE = 300.0
# A body that brings fewer bytes than this within one timeout counts as stalled.
LEAST_PROGRESS = 16 * 1024
log = logging.getLogger(__name__)
_LOG_IN = (
    "If the host takes a password, give the address as https://USER:PASSWORD@HOST/PATH, or use ~/.netrc. "
    "Otherwise download the file in a browser, and give its path."
)
_TAGS = (
    b"!doctype",
    b"html",
    b"head",
    b"body",
    b"title",
    b"h1",
    b"?xml",
    b"!--",
    b"meta",
    b"script",
    b"form",
)


def _scrub(record: logging.LogRecord) -> bool:
    record.msg, record.args = scrubbed(record.getMessage()), ()
    return True


# urllib3 warns of a malformed header with the address that was asked for, query and all.
logging.getLogger("urllib3.connection").addFilter(_scrub)


@dataclass(frozen=True)
class Settings:
    """Limits of one request.

    Attributes
    ----------
    timeout
        Seconds to wait for the headers of an answer, and then for each further piece of its body.
    connect_timeout
        Seconds to wait for a first, direct connection. Where a firewall drops packets, nothing else ends it.
    retries
        How often a failed request is repeated.
    backoff
        Seconds before the first repeat. Each further pause is twice as long.
    """

    timeout: float
    connect_timeout: float
    retries: int
    backoff: float

    @classmethod
    def from_environment(cls) -> "Settings":
        """The defaults, as changed by the GEMFOLD_HTTP_* variables."""
        timeout = _number("GEMFOLD_HTTP_TIMEOUT", default=30, lowest=0.01, highest=86400)
        return cls(
            timeout=timeout,
            connect_timeout=_number(
                "GEMFOLD_HTTP_CONNECT_TIMEOUT", min(timeout, CONNECT_TIMEOUT), lowest=0.01, highest=86400
            ),
            retries=int(_number("GEMFOLD_HTTP_RETRIES", default=4, lowest=0, highest=100)),
            backoff=_number("GEMFOLD_HTTP_BACKOFF", default=1, lowest=0, highest=60),
        )


def _number(variable: str, default: float, lowest: float, highest: float) -> float:
    text = os.environ.get(variable, "").strip()
    with suppress(InputError):
        if lowest <= (value := parse_number(text) if text else default) <= highest:
            return value
    raise InputError(f"{variable} is {text!r}. Set it to a number from {lowest} to {highest}, or unset it.")


class Client:
    """A keep-alive connection to one address. Close it after use.

    Attributes
    ----------
    url
        The address without its credentials, for messages and results.
    """

    def __init__(self, url: str, most_retries: int | None = None) -> None:
        self.url = public(url)
        try:
            self._start, self._login = split_login(reveal(url))
        except ValueError as error:
            remedy = "In a password, write @ as %40, / as %2F, ? as %3F and # as %23."
            raise AddressError(str(error), remedy) from None
        self._settings = Settings.from_environment()
        self._retries = min(
            self._settings.retries, self._settings.retries if most_retries is None else most_retries
        )
        self._target = self._start
        self._has_answered = False
        self._session = requests.Session()

    def close(self) -> None:
        """Close the connection."""
        self._session.close()

    def get(self, consume: Callable[[requests.Response], T], headers: Mapping[str, str] | None = None) -> T:
        """Send a request and return what `consume` makes of a successful answer.

        A `TransientError`, whether from the request or from `consume`, repeats both after a pause.

        Raises
        ------
        AddressError
            When the failure is final or the retries are used up.
        """
        attempts = 0
        while True:
            attempts += 1
            try:
                with self._follow(headers or {}, again=attempts > 1) as response:
                    return consume(response)
            except WebPageError as error:
                if self._target == self._start:
                    raise
                cause = f"it redirects to a web page, probably a login page ({_place(self._target)})"
                raise AddressError(cause, _LOG_IN) from error
            except TransientError as error:
                self._pause(error, attempts)
                # A redirect may have led to a signed address that has expired, or to a mirror that is down.
                self._target = self._start

    def glimpse(self, response: requests.Response) -> bytes:
        """The start of a body, unpacked if it is gzipped, without waiting for the rest."""
        start = next(self.body(response), b"")
        with suppress(zlib.error):
            return zlib.decompressobj(wbits=47).decompress(start, 1024)
        return start

    def body(self, response: requests.Response) -> Iterator[bytes]:
        """Yield the body as it arrives, undecoded. A cut, a stall or a drip is a `TransientError`."""
        since, progress = time.monotonic(), 0
        try:
            # read1 returns what has arrived, whereas read would wait for as long as a drip lasts.
            while chunk := response.raw.read1(1 << 16, decode_content=False):
                progress += len(chunk)
                if progress < LEAST_PROGRESS and time.monotonic() - since > self._settings.timeout:
                    raise TransientError("the transfer is too slow")
                yield chunk
                if progress >= LEAST_PROGRESS:
                    since, progress = time.monotonic(), 0
        except urllib3.exceptions.TimeoutError as error:
            raise TransientError("the transfer stalled") from error
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise TransientError("the transfer was cut short") from error

    def _pause(self, error: TransientError, attempts: int) -> None:
        if error.wait > LONGEST_PAUSE:
            raise AddressError(f"{error}, and a request to wait {error.wait:.0f} s", "Try again later.")
        if attempts > self._retries:
            cause = f"{error} ({attempts} attempts)" if attempts > 1 else str(error)
            raise AddressError(cause, error.remedy) from error
        pause = max(error.wait, min(self._settings.backoff * 2 ** (attempts - 1), LONGEST_PAUSE))
        log.info("%s: %s; trying again in %.0f s", self.url, error, pause)
        time.sleep(pause)

    def _follow(self, headers: Mapping[str, str], again: bool) -> requests.Response:
        """The successful answer at the end of any redirects (RFC 9110, 15.4), which becomes the target."""
        reused = self._target != self._start
        for _ in range(MOST_REDIRECTS + 1):
            response = self._send(headers, again)
            if response.status_code in (200, 206):
                return response
            response.close()
            if not (location := self._session.get_redirect_target(response)):
                raise self._refusal(response, reused)
            self._target = _redirected(self._target, location)
            if (wait := _retry_after(response)) > LONGEST_PAUSE:
                raise TransientError("a redirect", wait)
            if wait:
                time.sleep(wait)
        raise AddressError("it redirects without end")

    def _send(self, headers: Mapping[str, str], again: bool) -> requests.Response:
        timeout, session, target = self._settings.timeout, self._session, self._target
        # Offsets and lengths refer to the stored bytes, so the server must not compress them.
        headers = {"User-Agent": USER_AGENT, "Accept-Encoding": "identity", **headers}
        route, connect = Route.to(target), self._settings.connect_timeout
        # The limit on connecting also covers the proxy's tunnel and the TLS handshake. It is short only to
        # notice quickly that there is no network.
        if route.proxy or again or self._has_answered:
            connect = max(connect, timeout)
        timeouts, began = (connect, timeout), time.monotonic()

        def request() -> requests.Response:
            # The login is for the host and port that it was given with, and never goes from https to http.
            login = None if not self._login or session.should_strip_auth(self._start, target) else self._login
            return session.get(
                target, headers=headers, auth=login, stream=True, timeout=timeouts, allow_redirects=False
            )

        try:
            response = _within(sum(timeouts), request)
        except TimeoutError as error:
            # The abandoned request may still be using its session.
            session.close()
            self._session = requests.Session()
            late = UnconnectedError(f"no answer within {sum(timeouts):g} s")
            raise self._worth_a_retry(late) from error
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            # requests reports a silent handshake as it does a silent server: only the time tells them apart.
            waited = time.monotonic() - began
            limit = max((limit for limit in timeouts if limit <= waited), default=connect)
            raise self._worth_a_retry(diagnose(error, route, limit)) from error
        self._has_answered = True
        return response

    def _worth_a_retry(self, error: AddressError) -> AddressError:
        # Without a network, retries would only delay the message.
        if isinstance(error, UnconnectedError) and self._has_answered:
            return TransientError(str(error), remedy=error.remedy)
        return error

    def _refusal(self, response: requests.Response, reused: bool) -> AddressError:
        """The error for a status. The target of an earlier redirect, if `reused`, may just have expired."""
        status, redirected = response.status_code, self._target != self._start
        cause = f"HTTP {status} {response.reason or ''}".strip()
        if status in TRANSIENT_STATUSES or reused:
            return TransientError(cause, _retry_after(response))
        if redirected:
            cause += f" after a redirect to {_place(self._target)}"
        if status == 401 or (status == 403 and redirected):
            return AddressError(f"{cause}: a login is needed, or was refused", _LOG_IN)
        return AddressError(cause)


def _redirected(target: str, location: str) -> str:
    try:
        new = urljoin(target, location)
        scheme = urlsplit(new).scheme
    except ValueError:
        raise AddressError("it redirects to an address that is not valid") from None
    if scheme not in ("http", "https"):
        cause = f"it redirects to {_place(new)}, and {scheme}: addresses are not read"
        raise AddressError(cause, DOWNLOAD_FIRST)
    return new


def _place(target: str) -> str:
    """Where a redirect leads, without the login and parameters: any of a server's own may be secret."""
    parts = urlsplit(target)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.partition(';')[0]}"


def content_codings(response: requests.Response) -> list[str]:
    """The codings of a body, in the order in which the server applied them (RFC 9110, 8.4)."""
    names = (name.strip() for name in response.headers.get("Content-Encoding", "").lower().split(","))
    return [name.removeprefix("x-") for name in names if name not in ("", "identity")]


def is_web_page(start: bytes) -> bool:
    """Whether content that begins with `start` is HTML or XML, as error and login pages are."""
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    return text.startswith(b"<") and text.startswith(_TAGS, 1)


def _within(seconds: float, call: Callable[[], T]) -> T:
    """Run `call` against a deadline: socket timeouts bound neither name lookup nor dripping headers."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    # Unlike an executor's thread, a daemon does not hold up the exit of the program.
    threading.Thread(target=run, daemon=True).start()
    return outcome.result(seconds)


def _retry_after(response: requests.Response) -> float:
    """The seconds to wait (RFC 9110, 10.2.3). A date is by the server's clock, which ours may not match."""
    text = response.headers.get("Retry-After", "").strip()
    if text.isascii() and text.isdecimal():
        return float(text)
    if (then := _http_date(text)) is None:
        return 0.0
    return max(then - (_http_date(response.headers.get("Date", "")) or time.time()), 0.0)


def _http_date(text: str) -> float | None:
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(text)
        # The oldest of the three forms names no zone, and means GMT.
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    return None
