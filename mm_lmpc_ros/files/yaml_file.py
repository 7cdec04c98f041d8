"""YAML read into plain lists, dicts and text, with the line of every value kept for error messages."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.text_file import plain_number, read_text

Place = tuple[str | int, ...]  # a key path: the keys and list indices from the root to a value
_NULLS = ("", "~", "null", "Null", "NULL")
_TRUTHS = {"true": True, "false": False}


def documents(path: Path, text: str) -> list[yaml.Node]:
    """The tree of each document in `text`. Raises InputError."""
    source = text.replace("\xa0", " ").expandtabs(4)
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(source, loader)):  # before the composer, which recurses
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            line = event.start_mark.line + 1 if event.start_mark else 1
            check_limits(path, depth, count > 2 * limits.YAML_VALUES, line)
        return list(yaml.compose_all(source, loader))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = "; indent with tabs or with spaces, not both" if "\n\t" in text else ""
        raise error_at(path, mark.line + 1 if mark else 1, f"not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


def check_limits(path: Path, depth: int, too_many: bool, line: int) -> None:
    """Raise InputError if a YAML file is nested too deeply, or has `too_many` values."""
    if depth > limits.YAML_DEPTH:
        raise error_at(path, line, f"nested deeper than the limit of {limits.YAML_DEPTH} levels")
    if too_many:
        raise error_at(path, line, f"more than the limit of {limits.YAML_VALUES:,} values, with aliases expanded")


def error_at(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


class KeyLines:
    """The line of each key of a file, for error messages. It holds none of the file's values."""

    def __init__(self, path: Path, lines: dict[Place, int], is_a_file: bool) -> None:
        self.path, self._lines, self._is_a_file = path, lines, is_a_file

    def error(self, place: Place, cause: str) -> InputError:
        """An error at the line of `place`, or of the nearest enclosing value that the file has."""
        known = _folded(place)
        while known and known not in self._lines:
            known = known[:-1]
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
        return self._at(self._lines.get(known, 1), f"{name}: {cause}" if name else cause)

    def _at(self, line: int, cause: str) -> InputError:
        return error_at(self.path, line, cause) if self._is_a_file else InputError(f"{self.path}: {cause}")


class YamlFile(KeyLines):
    """One YAML document. Scalars stay text: the schema knows their types, where YAML guesses (`1e-4`, `010`, `no`)."""

    def __init__(self, source: Path | Mapping[str, Any]) -> None:
        """Read a file, or a mapping as if it had been saved in the current folder. Raises InputError."""
        path = source if isinstance(source, Path) else Path("scenario")
        super().__init__(path, {}, isinstance(source, Path))
        self.text = read_text(source, limits.YAML_BYTES) if isinstance(source, Path) else _as_yaml(source)
        self._quoted: set[Place] = set()
        self._budget = limits.YAML_VALUES
        roots = documents(path, self.text)
        for other in roots[1:]:
            raise self._at(other.start_mark.line + 1, "a second YAML document; this file may hold only one")
        if not (roots and isinstance(roots[0], yaml.MappingNode)):
            raise self._at(1, "expected lines of the form 'key: value'")
        self.data: dict[str, Any] = self._plain(roots[0], ())

    def without_values(self) -> KeyLines:
        return KeyLines(self.path, self._lines, self._is_a_file)

    def typed(self, place: Place, value: Any) -> Any:
        """A copy of the `value` at `place` with YAML 1.2's numbers and booleans, for values that have no schema."""
        if isinstance(value, dict):
            return {key: self.typed((*place, key), item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.typed((*place, index), item) for index, item in enumerate(value)]
        if value is None or _folded(place) in self._quoted:
            return value
        text = plain_number(value).lower()
        if re.fullmatch(r"[-+]?[0-9]{1,100}", text):
            return int(text)
        if re.fullmatch(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|\.inf)", text):
            return float(text.replace(".inf", "inf"))
        return _TRUTHS.get(text, value)

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        self._budget -= 1
        check_limits(self.path, len(place), self._budget < 0, node.start_mark.line + 1)
        self._lines.setdefault(_folded(place), node.start_mark.line + 1)
        if node.tag.startswith(("!", "tag:yaml.org,2002:python")):
            raise self.error(place, f"the YAML tag {node.tag} is not supported")
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if getattr(node, "style", None):
            self._quoted.add(_folded(place))
            return node.value
        return None if node.value in _NULLS else node.value

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        result: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._at(line, "a key must be a plain name")
            key = key_node.value.strip()
            if key.lower() in seen:
                raise self._at(line, f"duplicate key '{key}', first given on line {seen[key.lower()]}")
            seen[key.lower()] = self._lines[_folded((*place, key))] = line
            value = self._plain(value_node, (*place, key))
            if value is None and key[:1].isdigit():
                raise self._at(line, f"',{key}' looks like a decimal comma, which splits a value here; use a point")
            if key != "<<":
                result[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise self._at(line, "'<<' merges mappings only")
                merged = source | merged
        return merged | result


def _as_yaml(content: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return value.tolist() if hasattr(value, "tolist") else os.fspath(value)

    try:
        return yaml.safe_dump(json.loads(json.dumps(content, default=plain)), sort_keys=False, default_flow_style=None)
    except (TypeError, ValueError) as error:
        raise InputError(f"scenario: may hold only dicts, lists, arrays, numbers, text and paths ({error})") from None


def _folded(place: Place) -> Place:
    return tuple(part.lower() if isinstance(part, str) else part for part in place)
