"""The proxy and the certificates that the environment sets for an address."""

import os
from dataclasses import dataclass
from urllib.parse import urlsplit

import requests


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


_BUNDLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
