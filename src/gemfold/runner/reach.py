"""Checking every source before the first job, so that a long run does not end with that news."""

import sys
from collections.abc import Container, Sequence
from contextlib import closing
from dataclasses import asdict
from functools import cache, partial
from textwrap import indent

import requests

from gemfold.config.rows import Row
from gemfold.config.settings import Settings
from gemfold.errors import UnreachableError
from gemfold.io.web.cache import cached_file, cached_region
from gemfold.io.web.client import Client, is_web_page
from gemfold.io.web.failures import WebPageError, first_that_delivers

_GLIMPSE = 1024


def warn_of_unreachable(settings: Settings, due: Container[str] | None) -> None:
    """Print what `out_of_reach` finds, as one warning."""
    if text := out_of_reach(settings, due):
        print(f"gemfold: warning: {text}", file=sys.stderr, flush=True)


def out_of_reach(settings: Settings, due: Container[str] | None = None) -> str:
    """Name all sources that are missing or do not answer, with their rows and what to do, or return "".

    Each source that has to be fetched is asked for its first bytes. `due` holds the regions, rows in windows
    and named sources that this run has a job for; the others are not asked for. None stands for all.
    """
    ask = cache(_ask)
    causes: dict[str, list[str]] = {}
    wanted: dict[str, None] = {}
    for row in settings.all_rows.values():
        origin, cause = settings.origins[row.region], ""
        if origin.kind == "missing":
            cause = f"{origin.path} was not found. Correct its path, or set data_dir."
        elif not settings.config["offline"] and _is_fetched(settings, row, due):
            cause = ask(tuple(origin.urls), origin.kind == "remote")
        if cause:
            causes.setdefault(cause, []).append(row.name)
            wanted |= {origin.wanted: None} if origin.wanted else {}
    if not causes:
        return ""
    lines = ["Some sources are out of reach. The rows that have data still run."]
    lines += [indent(f"{', '.join(rows)}:\n{indent(cause, '  ')}", "  ") for cause, rows in causes.items()]
    if wanted:
        lines += ["  Or put these files in one folder, and add `--config data_dir=FOLDER`:"]
        lines += [f"    {', '.join(wanted)}"]
    return "\n".join(lines)


def _is_fetched(settings: Settings, row: Row, due: Container[str] | None) -> bool:
    origin, source = settings.origins[row.region], row.selection.source
    if origin.kind == "download":
        cached = cached_file(source, settings.config["sources"][source]).exists()
        return not cached and (due is None or source in due)
    if origin.kind == "remote":
        asked = asdict(row.selection) | {"exclude": origin.exclude}
        cached = not row.tiled and cached_region(origin.urls, asked).exists()
        return not cached and (due is None or (row.name if row.tiled else row.region) in due)
    return False


def _ask(urls: Sequence[str], by_range: bool) -> str:
    """Why none of a source's addresses delivers, or ""."""

    def attempt(url: str) -> None:
        # The job tries again, with all its retries.
        with closing(Client(url, most_retries=1)) as client:
            if by_range:
                from gemfold.io.web.remote_hic import RemoteFile

                RemoteFile(client, _GLIMPSE)
            else:
                client.get(partial(_refuse_page, client), {"Range": f"bytes=0-{_GLIMPSE - 1}"})

    try:
        first_that_delivers(urls, attempt, "reach the source")
    except UnreachableError as error:
        return str(error)
    return ""


def _refuse_page(client: Client, response: requests.Response) -> None:
    if is_web_page(client.glimpse(response)):
        raise WebPageError
