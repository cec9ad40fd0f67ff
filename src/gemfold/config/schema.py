"""Reading a config file, and validating it and the sheet by JSON schema, with messages for people."""

import copy
import difflib
import math
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError
from jsonschema.exceptions import best_match

from gemfold.contacts.notation import parse_number
from gemfold.errors import InputError
from gemfold.io.text import read_text


class _Loader(yaml.SafeLoader):
    """Refuses a key that appears twice, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"{key.value!r} appears twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_config(path: Path, whole: bool = True) -> dict[str, Any]:
    """Read YAML or JSON in any of the encodings that `read_text` knows. A `whole` config names a sheet."""
    try:
        config = yaml.load(read_text(path, largest_mb=1), _Loader)
        _check_values(config, path)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply for a config. Check its brackets.") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        problem = getattr(error, "problem", None) or "this is not YAML"
        raise InputError(
            f"{where}: {problem}. Write each setting once as `key: value`, indented with spaces."
        ) from None
    if not isinstance(config, dict) or (whole and "regions" not in config):
        raise InputError(
            f"{path} has no line like `regions: regions.tsv`. `gemfold init DIR` writes a config to edit."
        )
    return config


def _check_values(config: Any, path: Path) -> None:
    """Refuse aliases of aliases, by which a few lines stand for billions of values."""
    values = [config]
    for value in values:
        if isinstance(value, dict | list | tuple):
            values += value.values() if isinstance(value, dict) else value
        if len(values) > 1_000_000:
            raise InputError(f"{path} stands for over a million values. Remove the aliases (*name) in it.")


Schema = dict[str, Any]
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def load_schema(path: Path) -> Schema:
    """Read a schema written in YAML."""
    return yaml.load(path.read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def validated(value: Any, schema: Schema, where: str) -> Any:
    """A copy of `value` with text converted to the schema's types and defaults filled in.

    The ``description`` of a property says what is expected, and completes "Give ...".
    """
    value = _converted(value, schema)
    if error := best_match(Draft202012Validator(schema).iter_errors(value)):
        raise InputError(f"{where}: {_explain(error)}")
    return value


def suggest(name: str, known: list[str]) -> str:
    """The remedy for a name that is not among `known`."""
    close = difflib.get_close_matches(name.lower(), known, 1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(known)}."


def _converted(value: Any, schema: Schema) -> Any:
    """A value with the schema's types and defaults.

    Cells of a sheet and values of --config arrive as text, and YAML reads a name like 21 as a number.
    """
    types = [schema["type"]] if isinstance(schema.get("type"), str) else schema.get("type", [])
    if value is None and "object" in types:
        value = {}
    if isinstance(value, dict):
        properties, others = schema.get("properties", {}), schema.get("additionalProperties")
        defaults = {key: copy.deepcopy(sub["default"]) for key, sub in properties.items() if "default" in sub}
        given = defaults | {str(key): item for key, item in value.items()}
        return {
            k: _converted(v, properties.get(k, others if isinstance(others, dict) else {}))
            for k, v in given.items()
        }
    if "array" in types and value is not None:
        return [
            _converted(item, schema.get("items", {}))
            for item in (value if isinstance(value, list) else [value])
        ]
    if "string" in types and type(value) in (int, float):
        return str(value)
    if isinstance(value, str) and "boolean" in types:
        return _TRUTH.get(value.strip().lower(), value)
    if isinstance(value, str) and "enum" in schema:
        return value.strip().lower()
    if type(value) in (str, float) and {"number", "integer"} & set(types):
        try:
            number = parse_number(str(value), grouped=False)
        except InputError:
            return value
        if not math.isfinite(number):
            return str(value)
        return int(number) if "integer" in types and number.is_integer() else number
    return value


def _explain(error: ValidationError) -> str:
    while error.parent is not None:
        error = error.parent
    schema: Any = error.schema
    instance: Any = error.instance
    path = ".".join(map(str, error.absolute_path))
    inside = f"{path}." if path else ""
    if error.validator == "additionalProperties":
        unknown = next(key for key in instance if key not in schema["properties"])
        return f"{inside + unknown!r} is not a known setting. {suggest(unknown, list(schema['properties']))}"
    if error.validator == "required":
        missing = next(key for key in schema["required"] if key not in instance)
        return f"{inside}{missing} is missing. Give {_expected(schema['properties'][missing])}."
    return f"{path or 'the content'} is {instance!r}. Give {_expected(schema)}."


def _expected(schema: Schema) -> str:
    if "enum" in schema:
        return "one of: " + ", ".join(map(str, schema["enum"]))
    return schema.get("description", "another value")
