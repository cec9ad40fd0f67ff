"""How results are put into JSON, and compared with what a release gave. Later code may give more."""

import dataclasses
import importlib
import inspect
import json
import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path

import cooler
import numpy as np
import pandas as pd

import gemfold

SAVED = Path(__file__).parent / "saved"
RELEASES = ("0.1.0", "0.2.0")
#: Entries that a better solver, another CPU or another version of cooler may change.
FREE = {"fit_seconds", "seconds", "iterations", "n_couplings", "versions", "sha256", "model_sha256"}
#: Relative tolerances for what follows from a saved model, for what is fitted again, and for a comparison.
#: That is a small difference between two fits, which another processor's arithmetic moves by up to 2%.
PREDICTED, FITTED, COMPARED = 1e-4, 0.003, 0.05
#: Counts that rounding may change: of a solver's steps and couplings, and of significant pairs.
_FREE_COUNT = re.compile(r"\d+(?= steps|, converged| closer| farther)")
_NUMBER = re.compile(r"(?<![\w.])(-?\d+\.\d+(?:e[-+]?\d+)?)")


def recorded(name, release=None):
    """One release's record or, without a release, the entries of all, where the latest counts."""
    if release is None:
        return {key: value for release in RELEASES for key, value in recorded(name, release).items()}
    return json.loads((SAVED / release / f"{name}.json").read_text())


def resolve(name):
    """The object called ``module:name`` or ``module:Class.member``."""
    module, path = name.split(":")
    found = importlib.import_module(module)
    for part in path.split("."):
        found = getattr(found, part)
    return found


def parameters_of(thing):
    """Name, kind and default of each parameter; None for what is not called or has no signature."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "optional"

    return [f"{each.name} {each.kind.name} {default(each.default)}" for each in parameters]


def described(thing, like=None):
    """A result as JSON data: of an object its public attributes, and of an array a sample.

    With `like`, an earlier description, only the attributes that it names are read.
    """
    if isinstance(thing, np.generic):
        thing = thing.item()
    if isinstance(thing, Path) or (isinstance(thing, float) and not np.isfinite(thing)):
        return str(thing)
    if isinstance(thing, str | int | float | None):
        return thing
    if isinstance(thing, np.ndarray):
        found = {"shape": list(thing.shape), "some": described(_spread(thing.ravel()).tolist())}
        return found | ({"size": float(np.nansum(np.abs(thing)))} if thing.dtype.kind in "biuf" else {})
    if isinstance(thing, Mapping):
        return {str(key): described(value, (like or {}).get(key)) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [
            described(item, like[min(i, len(like) - 1)] if like else None) for i, item in enumerate(thing)
        ]
    if like is None:
        names = [field.name for field in dataclasses.fields(thing)]
        if type(thing).__name__ in gemfold.__all__:
            names = [name for name in dir(thing) if name == "summary" or not callable(getattr(thing, name))]
        like = dict.fromkeys(name for name in names if not name.startswith("_"))
    values = {name: thing.summary() if name == "summary" else getattr(thing, name) for name in like}
    return described(values, like)


def _spread(items):
    """Up to seven items from the first to the last, at uneven steps, which leave a matrix's diagonal."""
    shares = np.array([0, 0.07, 0.23, 0.41, 0.62, 0.83, 1] if len(items) else [])
    return items[np.unique(np.round(shares * (len(items) - 1)).astype(int))]


def columns_in(folder):
    """The visible files under a folder, each with its columns if it is a table."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name[0] != ".")
    return {
        str(path.relative_to(folder)): path.read_text().split("\n")[0].split("\t")
        if path.suffix == ".tsv"
        else []
        for path in files
    }


def contents_of(folder):
    """A sample of each file under a folder, except for pictures, pages and binary files other than maps."""
    found = {name: _content(folder / name) for name in columns_in(folder)}
    return {
        name: _spread(np.array(content)).tolist() if isinstance(content, list) else content
        for name, content in found.items()
        if content is not None
    }


def _content(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())
    if path.suffix in (".pdb", ".psf", ".xyz", ".data"):
        return without_version(path.read_text()).splitlines()
    if path.suffix == ".tsv":
        table = pd.read_csv(path, sep="\t")
    elif path.suffix in (".bedpe", ".bedGraph"):
        table = pd.read_csv(path, sep="\t", header=None, comment="#").rename(columns={7: "k"})
    elif path.suffix == ".cool":
        table = cooler.Cooler(str(path)).pixels(join=True)[:]
    else:
        return None
    if "k" in table:  # the weakest couplings come and go with rounding
        return described(table.nlargest(3, "k").to_dict("list"))
    return {"n_rows": len(table), **described(table.iloc[_spread(np.arange(len(table)))].to_dict("list"))}


def rows_of(path):
    return without_free(described(pd.read_csv(path, sep="\t").to_dict("records")))


def without_version(text):
    return text.replace(f"gemfold {gemfold.__version__}", "gemfold VERSION")


def without_free(data):
    if isinstance(data, list):
        return [without_free(item) for item in data]
    return {k: without_free(v) for k, v in data.items() if k not in FREE} if isinstance(data, dict) else data


def keys_of(data):
    nested = (f"{key}.{sub}" for key, v in data.items() if isinstance(v, dict) for sub in keys_of(v))
    return {*data, *nested}


def differences(old, new, where="", tolerance=1e-9, scale=None):
    """Where `new` lacks or changes something of the JSON data `old`. It may have more keys.

    The tolerance is relative. With a `scale`, smaller numbers count as that large, and in a list as a
    tenth of its largest, since those near zero have no correct digits.
    """
    if isinstance(old, dict) and isinstance(new, Mapping):
        for key, value in old.items():
            yield from differences(value, new.get(key, "(missing)"), f"{where}/{key}", tolerance, scale)
    elif isinstance(old, list) and isinstance(new, list | tuple) and len(old) == len(new):
        if scale is not None:
            scale = max([scale, *(abs(item) / 10 for item in old if isinstance(item, float))])
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}/{index}", tolerance, scale)
    elif isinstance(old, float) and isinstance(new, float | int):
        if tolerance >= FITTED and re.search("(distance|pair)_sd", where):
            tolerance = max(
                tolerance, COMPARED
            )  # the spread of replicates is a small difference between fits too
        if not abs(new - old) <= tolerance * max(abs(old), scale or 0):
            yield f"{where}: {new!r}, not {old!r}"
    elif scale and isinstance(new, int) and re.search("/n_(closer|farther)", where):
        if abs(new - old) > 2 + tolerance * old:  # a pair at the threshold may fall on either side
            yield f"{where}: {new!r}, not {old!r}"
    elif old != new:
        yield f"{where}: {new!r}, not {old!r}"


def assert_keeps_values(old, new, tolerance):
    """`new` has every key of `old` and, unless it is free, its value."""
    found = list(differences(without_free(old), without_free(new), tolerance=tolerance, scale=1e-6))
    if isinstance(old, dict):
        found += [f"{key} is missing" for key in keys_of(old) - keys_of(new)]
    assert not found, "\n".join(found)


def assert_keeps_lines(old, new, tolerance):
    """The old lines are among the new, in order. A decimal may also be off by one in its last digit."""

    def last_digit(number):
        return 10.0 ** Decimal(number).as_tuple().exponent

    def same(*lines):
        first, second = (_NUMBER.split(_FREE_COUNT.sub("N", line)) for line in lines)
        if [part.split() for part in first[::2]] != [part.split() for part in second[::2]]:
            return False
        return all(
            abs(float(a) - float(b)) <= tolerance * abs(float(a)) + 1.5 * last_digit(a)
            for a, b in zip(first[1::2], second[1::2], strict=True)
        )

    rest = iter(new)
    for line in old:
        if line.startswith("HETATM"):  # a bead of a PDB file is now an ATOM, whose residue has leading zeros
            line = f"ATOM  {line[6:22]}{int(line[22:26]):04d}{line[26:]}"
        assert any(same(line, other) for other in rest), "\n".join([f"{line!r} is not among:", *new[:40]])


def assert_keeps_files(old, folder):
    """Each file of `old` is there and starts with the same columns.

    An entry is a list of columns. For a result of the demo it has ``columns``, a ``tolerance``, and its
    ``content`` or some ``rows``, to which others may be added.
    """
    tables = {name: entry for name, entry in old.items() if isinstance(entry, dict)}
    old, new = old | {name: entry["columns"] for name, entry in tables.items()}, columns_in(folder)
    for name, columns in old.items():
        assert name in new, f"{name} is missing"
        assert new[name][: len(columns)] == columns, f"{name} has {new[name]}, not {columns}"
    for name, entry in tables.items():
        if "content" in entry:
            assert_keeps_contents({name: entry["content"]}, folder, entry["tolerance"])
            continue
        rows = rows_of(folder / name)
        for row in entry["rows"]:
            nearest = min(
                (list(differences(row, other, name, entry["tolerance"], 1e-6)) for other in rows), key=len
            )
            assert not nearest, "\n".join(nearest)


def assert_keeps_contents(old, folder, tolerance):
    """Each file still has what `contents_of` found in it."""
    for name, content in old.items():
        if isinstance(content, list):
            assert_keeps_lines(content, _content(folder / name), tolerance)
        else:
            assert_keeps_values({name: content}, {name: _content(folder / name)}, tolerance)
