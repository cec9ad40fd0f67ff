"""What a notebook has in place of a file: a ``Cooler``, or a DataFrame."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, TypeVar, cast

from gemfold.errors import InputError, expect

Reader = TypeVar("Reader", bound=Callable[..., Any])
_NAME = "(DataFrame)"


def takes_objects(wanted: str) -> Callable[[Reader], Reader]:
    """Let a reader's first argument be a ``Cooler`` or a DataFrame.

    Any other type gets an error that asks for what is `wanted`.
    A DataFrame is read as the text that it saves as, so that it gets every check that a file gets.
    """

    def decorate(read: Reader) -> Reader:
        first = next(iter(signature(read).parameters))

        @wraps(read)
        def reader(*arguments: Any, **options: Any) -> Any:
            if not arguments and first not in options:
                return read(**options)  # Python says what is missing
            source, *rest = arguments or [options.pop(first)]
            # By their attributes, since neither library need be imported to read a file.
            source = source.uri.removesuffix("::/") if hasattr(source, "binsize") else source
            if not hasattr(source, "columns") or not hasattr(source, "to_csv"):
                expect(source, (str, os.PathLike), wanted)
                return read(source, *rest, **options)
            with tempfile.TemporaryDirectory() as folder:
                file = _saved(source, Path(folder, _NAME))
                if hasattr(bins := options.get("bins"), "to_csv"):
                    options["bins"] = _saved(bins, Path(folder, "bins"))
                try:
                    found = read(file, *rest, **options)
                except InputError as error:
                    raise type(error)(str(error).replace(folder + os.sep, "")) from None
            return replace(found, source=replace(found.source, location=_NAME))

        return cast("Reader", reader)

    return decorate


def _saved(table: Any, path: Path) -> Path:
    """Write a DataFrame, without the labels that only number its rows or its columns."""
    rows, columns = (labels.dtype.kind not in "iu" for labels in (table.index, table.columns))
    table.to_csv(path, sep="\t", index=rows or any(table.index.names), header=columns, na_rep="nan")
    return path
