"""Why an address did not deliver, and moving on to the next one."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

from gemfold.errors import InputError

T = TypeVar("T")

TRANSIENT_STATUSES = frozenset({408, 425, 429, 500, 502, 503, 504})
_TRY_AGAIN = "Check the address and the network, and try again."

log = logging.getLogger(__name__)


class UnreachableError(InputError):
    """No address could deliver. The message gives each address with its cause."""


class AddressError(Exception):
    """One address failed, and asking it again would not help."""

    def __init__(self, cause: str, remedy: str = _TRY_AGAIN) -> None:
        super().__init__(cause)
        self.remedy = remedy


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
            causes.append(f"  {url}: {error}")
            remedies.append(error.remedy)
            if url != addresses[-1]:
                log.info("%s: %s; trying the next address", url, error)
    raise UnreachableError("\n".join([f"Cannot {task}:", *causes, " ".join(dict.fromkeys(remedies))]))
