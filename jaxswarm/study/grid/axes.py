"""What the two sides of a study have in common."""

from collections.abc import Mapping
from typing import Any


def is_list(value: Any) -> bool:
    return isinstance(value, list | range) or bool(getattr(value, "shape", ()))


def as_list(name: str, value: Any) -> list[Any]:
    """The values along one axis of the grid. A single value is a list of one."""
    if not (is_list(value) or type(value) is tuple):
        return [value]
    values = value.tolist() if hasattr(value, "tolist") else list(value)
    if not values:
        raise ValueError(f"{name} is an empty list; give at least one value")
    return values


def read_entry(kind: str, entry: Any) -> tuple[Any, str | None, dict[str, Any]]:
    """The name, the label and the other keys of an algorithm or a problem, which may be a table."""
    if not isinstance(entry, Mapping):
        return entry, None, {}
    keys = dict(entry)
    if "name" not in keys:
        raise ValueError(f'the {kind} {keys!r:.80} has no name; add name = "..."')
    name, label = keys.pop("name"), keys.pop("label", None)
    if label is not None and not (isinstance(label, str) and label.strip()):
        raise TypeError(f"the label of the {kind} {name} must be text, got {label!r}")
    return name, label, keys
