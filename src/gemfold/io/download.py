"""The public home of `download`. All that uses the network is in `gemfold.io.web`."""

from gemfold.io.web.download import download

__all__ = ["download"]
