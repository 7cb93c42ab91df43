"""Read a user's YAML file into plain data, and remember the line of each key."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from lissom_core.errors import InputError
from lissom_core.text import read_text

MAX_BYTES = 8_000_000
MAX_DEPTH = 20
MAX_VALUES = 500_000

Location = tuple[str | int, ...]

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[-+]?(\d{1,30}|0x[0-9a-fA-F]{1,16})", re.ASCII)
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass
class Source:
    """Plain data, and where it came from."""

    name: str
    data: Any = None
    lines: dict[Location, int] = field(default_factory=dict)

    def place(self, location: Location) -> str:
        """Name the file, and the line of a key or of the nearest block around it."""
        while location and location not in self.lines:
            location = location[:-1]
        return f"{self.name}, line {self.lines[location]}" if location else self.name


def read_yaml(path: Path) -> Source:
    """Read one YAML document. `1e-3` is a number, `010` is ten, and a repeated key is an error.

    Raises:
        InputError: naming the line and the cause.
    """
    text = read_text(path, MAX_BYTES)
    source = Source(str(path))
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        _check_depth(text, loader, source)
        root = yaml.compose(text, loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if "\t" in text else ""
        raise InputError(f"{path}{line}: is not valid YAML: {error.problem}.{hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: is not a text file in YAML.") from None
    if root is not None:
        source.data = _Builder(source).build(root, ())
    return source


def _check_depth(text: str, loader: Any, source: Source) -> None:
    depth = 0
    for event in yaml.parse(text, loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"{source.name}: is nested deeper than the limit of {MAX_DEPTH}.")


class _Builder:
    """Expands aliases and merges, within the limits."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._count = 0

    def build(self, node: yaml.Node, location: Location, depth: int = 0) -> Any:
        self._count += 1
        if self._count > MAX_VALUES or depth > MAX_DEPTH:
            raise InputError(
                f"{self._source.name}: exceeds the limit of {MAX_VALUES:,} values "
                f"or {MAX_DEPTH} levels."
            )
        self._source.lines.setdefault(location, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(v, (*location, i), depth + 1) for i, v in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location, depth + 1)
        return node.value if node.style else _plain_scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, location: Location, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            place = f"{self._source.name}, line {line}"
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{place}: a key must be a word.")
            key = key_node.value
            if key in own:
                raise InputError(f"{place}: `{key}` is given twice. Keep one.")
            if key != "<<":
                self._source.lines[(*location, key)] = line
                own[key] = self.build(value_node, (*location, key), depth)
                continue
            bases = self.build(value_node, location, depth)
            for base in bases if isinstance(bases, list) else [bases]:
                if not isinstance(base, dict):
                    raise InputError(f"{place}: `<<` can merge only blocks of keys.")
                merged = base | merged
        return merged | own


def _plain_scalar(text: str) -> Any:
    if _WHOLE.fullmatch(text):
        return int(text, 16 if "x" in text else 10)
    if _NUMBER.fullmatch(text):
        return float(text)
    if text.lower() in ("", "~", "null"):
        return None
    return _WORDS.get(text.lower(), text)
