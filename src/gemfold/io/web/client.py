"""Requests to one address over one connection, each bounded in time and repeated when that may help."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import requests
import urllib3

from gemfold._version import __version__
from gemfold.contacts.notation import parse_number
from gemfold.errors import InputError
from gemfold.io.web.failures import (
    TRANSIENT_STATUSES,
    AddressError,
    Route,
    TransientError,
    UnconnectedError,
    diagnose,
)

CONNECT_TIMEOUT = 5.0
T = TypeVar("T")
USER_AGENT = f"gemfold/{__version__} (polymer models from Hi-C and GAM data; python-requests)"
WEB_PAGE = "it sent a web page in place of the file"
LONGEST_PAUSE = 300.0
# A body that brings fewer bytes than this within one timeout counts as stalled.
LEAST_PROGRESS = 16 * 1024
log = logging.getLogger(__name__)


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
    """A keep-alive connection to one address. Close it after use."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._settings = Settings.from_environment()
        self._target = url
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
                with self._send(headers or {}, again=attempts > 1) as response:
                    self._check_status(response)
                    self._target = response.url
                    return consume(response)
            except TransientError as error:
                self._pause(error, attempts)
                # A redirect may have led to a signed address that has expired, or to a mirror that is down.
                self._target = self.url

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
        if attempts > self._settings.retries:
            cause = f"{error} ({attempts} attempts)" if attempts > 1 else str(error)
            raise AddressError(cause, error.remedy) from error
        pause = max(error.wait, min(self._settings.backoff * 2 ** (attempts - 1), LONGEST_PAUSE))
        log.info("%s: %s; trying again in %.0f s", self.url, error, pause)
        time.sleep(pause)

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
        try:
            response = _within(
                sum(timeouts), lambda: session.get(target, headers=headers, stream=True, timeout=timeouts)
            )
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

    def _check_status(self, response: requests.Response) -> None:
        status = response.status_code
        if status in (200, 206):
            return
        cause = f"HTTP {status} {response.reason or ''}".strip()
        if status in TRANSIENT_STATUSES or self._target != self.url:
            raise TransientError(cause, _retry_after(response))
        raise AddressError(cause)


def is_web_page(start: bytes) -> bool:
    """Whether content that begins with `start` is HTML or XML, as error and login pages are."""
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    return text.startswith((b"<!doctype", b"<html", b"<head", b"<body", b"<title", b"<h1", b"<?xml", b"<!--"))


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
    with contextlib.suppress(urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        return float(urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0")))
    return 0.0
