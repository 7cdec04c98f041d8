"""A ROS parameter file, read before the nodes start.

Left to ROS, a section for one node overrules whatever a launch file passes, and tells the other nodes nothing.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from mm_lmpc_ros.errors import InputError, nearest_name
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.text_file import read_text
from mm_lmpc_ros.files.yaml_file import check_limits, documents, error_at
from mm_lmpc_ros.nodes.ros.parameters import PARAMETERS, takes

_MARK = "ros__parameters"
_LEADER = "robot_interface"  # whose section describes the robot to every node
_BOOLEANS = dict.fromkeys(("y", "yes", "true", "on"), True) | dict.fromkeys(("n", "no", "false", "off"), False)


def full_namespace(text: str) -> str:
    """A namespace as `ParamsFile` takes it: with one slash before each part, and empty for the root."""
    return "".join(f"/{part}" for part in text.split("/") if part)


class ParamsFile:
    """A parsed ROS parameter file, which resolves each node's values as ROS would."""

    def __init__(self, path: Path) -> None:
        """Read the file. Raises InputError if it is unreadable or no valid parameter file."""
        self._path = path
        self._sections: dict[str, dict[str, Any]] = {}  # by the pattern of node names; later ones overrule
        roots = [root for root in documents(path, read_text(path, limits.YAML_BYTES)) if root.value]
        for count, (keys, node) in enumerate(leaf for root in roots for leaf in self._leaves(root, ())):
            check_limits(path, len(keys), count >= limits.YAML_VALUES, node.start_mark.line + 1)
            if _MARK not in keys[1:]:
                raise self._error(
                    node, f"'{'.'.join(keys)}' must stand under a node's name or `/**`, and then `{_MARK}`"
                )
            split = keys.index(_MARK, 1)
            section = self._sections.setdefault("/".join(key.rstrip("/") for key in keys[:split]), {})
            if name := ".".join(keys[split + 1 :]):
                section[name] = self._value(node)

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return error_at(self._path, node.start_mark.line + 1, cause)

    def _leaves(self, node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
        check_limits(self._path, len(keys), False, node.start_mark.line + 1)  # an alias may hold itself
        if not (isinstance(node, yaml.MappingNode) and node.value):
            yield keys, node
            return
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be a plain name")
            yield from self._leaves(value, (*keys, key.value))

    def _value(self, node: yaml.Node) -> Any:
        """A YAML node's value, with the type that ROS would give it. None if it is empty."""
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _typed(node.value)
        if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
            raise self._error(node, "a list may hold only numbers, text or truth values")
        return [self._value(item) for item in node.value] or None

    def given_to(self, full_name: str) -> dict[str, Any]:
        """The parameters that ROS would give the node of this fully qualified name."""
        values: dict[str, Any] = {}
        for pattern, section in self._sections.items():
            values |= section if _matches(pattern, full_name) else {}
        return {key: value for key, value in values.items() if value is not None}

    def for_node(self, namespace: str, executable: str) -> dict[str, Any]:
        """A node's own parameters, with robot_interface's values for the others that it declares."""
        leader = self.given_to(f"{namespace}/{_LEADER}")
        lent = {key: value for key, value in leader.items() if takes(executable, key)}
        return lent | self.given_to(f"{namespace}/{executable}")

    def slips(self, namespace: str) -> Iterable[str]:
        """A warning for each section or key that was surely meant for one of the package's nodes and reaches none."""
        for pattern, section in self._sections.items():
            last = pattern.rpartition("/")[2]
            if not (node := nearest_name(last, PARAMETERS, cutoff=0.85)):
                continue
            full_name = f"{namespace}/{node}"
            if not _matches(pattern, full_name):
                if not any(_matches(other, full_name) for other in self._sections if other.endswith(node)):
                    yield f"{self._path}: the section '{pattern}' has no effect, since the node is '{full_name}'"
            elif node != _LEADER:
                for key in section:
                    if not takes(node, key) and (owners := [name for name in PARAMETERS if takes(name, key)]):
                        yield f"{self._path}: {key} has no effect under '{pattern}'; it belongs to {', '.join(owners)}"


def _matches(pattern: str, full_name: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = (wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part)
    return bool(re.fullmatch("".join(parts), full_name))


def _typed(text: str) -> Any:
    if text.lower() in _BOOLEANS and text in (text.lower(), text.upper(), text.capitalize()):
        return _BOOLEANS[text.lower()]
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return text or None
