"""A frame's fields in their structure, each with its span of wire bytes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from dissectors.display import bare_formatter
from dissectors.model.nodes import FieldInfo, Model


@dataclass
class Item:
    """A field, or with no `name`, an entry of a list."""

    name: str
    label: str
    value: Any
    text: str
    start: int
    end: int
    assumed: bool = False
    derived: bool = False
    """It says again, in another way, what other shown fields say."""
    children: list[Item] = field(default_factory=list)


def describe(info: FieldInfo, value: Any) -> str:
    text = value or "none" if info.kind == "bytes" else bare_formatter(info)(value)
    if info.unit:
        text += f" {info.unit}"
    if not isinstance(value, list) and value in info.names:
        text += f" ({info.names[value]})"
    return str(text)


class Tracer:
    """Builds the tree as a compiled decoder reports what it reads."""

    def __init__(self, model: Model, offsets: Sequence[int]) -> None:
        self._model = model
        self._offsets = offsets
        self._spans: dict[str, tuple[int, int]] = {}
        self._open = [Item("", "", None, "", 0, 0)]

    def field(self, name: str, value: Any, start: int, end: int) -> None:
        self.at_wire(name, value, self._offsets[start], self._offsets[end])

    def derived(self, name: str, value: Any, sources: list[str]) -> None:
        spans = [self._spans[source] for source in sources if source in self._spans]
        start = min((span[0] for span in spans), default=0)
        end = max((span[1] for span in spans), default=0)
        joined = any(self._model.fields[source].hidden for source in sources)
        self.at_wire(name, value, start, end, derived=not joined)

    def at_wire(self, name: str, value: Any, start: int, end: int, derived: bool = False) -> None:
        self._spans[name] = start, end
        info = self._model.fields[name]
        if not info.hidden:
            full_name, text = f"{self._model.id}.{name}", describe(info, value)
            item = Item(full_name, info.label, value, text, start, end, info.assumed, derived)
            self._open[-1].children.append(item)

    def enter(self, label: str) -> None:
        entry = Item("", label, None, "", 0, 0)
        self._open[-1].children.append(entry)
        self._open.append(entry)

    def leave(self, summary: str) -> None:
        entry = self._open.pop()
        entry.text = summary
        spanning = [child for child in entry.children if child.end]
        entry.start = min((child.start for child in spanning), default=0)
        entry.end = max((child.end for child in spanning), default=0)

    def items(self) -> list[Item]:
        while len(self._open) > 1:
            self.leave("incomplete")
        return self._open[0].children
