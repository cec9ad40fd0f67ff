"""How patient the HTTP client is."""

import os
from contextlib import suppress
from dataclasses import dataclass

from gemfold.contacts.notation import parse_number
from gemfold.errors import InputError

CONNECT_TIMEOUT = 5.0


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
