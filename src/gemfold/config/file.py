"""A config file as people save it."""

from pathlib import Path
from typing import Any

import yaml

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
        config = yaml.load(read_text(path), _Loader)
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
