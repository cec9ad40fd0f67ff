"""Keeping the passwords and tokens of an address out of all that is shown or stored.

Results, messages and caches know an address by its `public` form. Only `Client` needs the whole of it.
Uses the standard library only.

A password is shown as nothing, and a signature or expiry as ``***``. A user name or token may select another
file, so it is shown as ``***`` and eight digits of its SHA-256, which make it another source.
"""

import hashlib
import os
import re
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

MASK = "***"
_SCHEME = re.compile(r"\s*[A-Za-z][A-Za-z0-9+.-]+://")
_IN_TEXT = re.compile(r"[A-Za-z][A-Za-z0-9+.-]{1,15}://\S*[^\s.,:;'\")\]}]")
_HOST = re.compile(r"(\[[0-9A-Fa-f]*:[\w:.%]*:[\w:.%]*\]|[^:@\[\]]*)(:\d+)?")
_LATER_HOST = re.compile(r"@[\w-]+(\.[\w-]+)+(:\d+)?/")
_PARAMETER = re.compile(r"(?<=[?&;#])([^=?&;#]+)=([^&#]*)")
_MASKED = re.compile(r"\*\*\*[0-9a-f]{8}")
# These prove a right to a file, or say how long it lasts. Renewing them does not make it another file.
_PROOF = re.compile(
    r"x-(amz|goog)-.*|.*(signature|passw(or)?d|secret|credentials?|hmac|access_?(key_?)?id)"
    r"|pwd?|pass|sig|expires|policy|key-pair-id",
    re.IGNORECASE,
)
_AZURE_DATE = re.compile(r"sk?[et]=\d{4}-\d\d-")
# These are secret too, but may also be what selects the file, as in a link to a shared one.
_TOKEN = re.compile(r".*(token|key|auth|jwt|session|ticket).*|code|sid|sas", re.IGNORECASE)


def public(address: str) -> str:
    """An address of any scheme without its secrets. Any other text is returned as it is.

    A password or a signature leaves no trace, so that a new one keeps caches and results valid. A user name
    or a token leaves eight digits of its hash, so that the files of two of them are told apart.
    """
    if not _SCHEME.match(address):
        return address
    scheme, login, rest = _split(address)
    user = "" if login is None else f"{_fingerprint(login.partition(':')[0])}@"
    return scheme + user + _PARAMETER.sub(_masked_parameter, rest)


def scrubbed(text: str) -> str:
    """Running text, with each address in its `public` form."""
    return _IN_TEXT.sub(lambda match: public(match[0]), text)


def conceal(value: Any) -> Any:
    """Make each address in a text, or in nested lists and dicts, `public`. Those are changed in place.

    The whole address is kept in the environment, where `reveal` finds it, in this process and in the jobs
    that it starts. A rule's parameters would not do: Snakemake logs and stores them.
    """
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            value[key] = conceal(value[key])
    elif isinstance(value, str) and (shown := public(value)) != value:
        os.environ[_variable(shown)] = value.replace("\0", "%00")
        return shown
    return value


def reveal(address: str) -> str:
    """The whole of an address that `conceal` has seen. Any other is returned as it is."""
    return os.environ.get(_variable(address), address)


def split_login(address: str) -> tuple[str, tuple[str, str] | None]:
    """An address without its login, and the user name and password with a character for each byte.

    requests sends those characters as Latin-1, so that the server gets the UTF-8 that was typed.

    Raises
    ------
    ValueError
        If it is unclear where the password ends, so that a guess could send it to a stranger.
    """
    scheme, login, rest = _split(address)
    if login is None:
        return address, None
    if re.search("@.*[/?#]|[/?#].*@", login) or re.match(r"[^:/?#]*:\d+[/?#]", login):
        raise ValueError("it is unclear where its password ends")
    user, password = (
        unquote_to_bytes(os.fsencode(part)).decode("latin-1") for part in login.partition(":")[::2]
    )
    return scheme + rest, (user, password)


def _split(address: str) -> tuple[str, str | None, str]:
    """The scheme with its slashes, what stands before the host's @, and the rest.

    People paste passwords with / ? or # in them, which by RFC 3986 would end the host's part.
    """
    if not (scheme := _SCHEME.match(address)):
        return "", None, address
    rest = address[scheme.end() :]
    authority = re.split("[/?#]", rest, maxsplit=1)[0]
    host = _HOST.fullmatch(authority.rpartition("@")[2])
    doubtful = host and ":" in authority and not re.search(r"[.\[]|^localhost$", host[1])
    if not host or (doubtful and _LATER_HOST.search(rest, len(authority))):
        authority = rest
    login, at, _ = authority.rpartition("@")
    return scheme[0], login if at else None, rest[len(login + at) :]


def _masked_parameter(match: re.Match[str]) -> str:
    name, value = match.groups()
    if _PROOF.fullmatch(unquote(name)) or _AZURE_DATE.match(match[0]):
        return f"{name}={MASK}"
    if _TOKEN.fullmatch(unquote(name)):
        return f"{name}={_fingerprint(value)}"
    # A gateway's parameter may hold a further address, or further parameters after a semicolon.
    if (inner := public(unquote(value))) != unquote(value):
        return f"{name}={_fingerprint(inner)}"
    return f"{name}={_PARAMETER.sub(_masked_parameter, value)}"


def _fingerprint(secret: str) -> str:
    return secret if _MASKED.fullmatch(secret) else MASK + _hash(secret)[:8]


def _variable(shown: str) -> str:
    return f"GEMFOLD_ADDRESS_{_hash(shown)[:24]}"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
