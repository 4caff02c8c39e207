"""Many small XML elements as columns.

The records of a large file come in very few shapes. Each shape is checked once, and the texts at
one place in all records of that shape are then converted together.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints, Objects
from gama3.readers import gama_values as values
from gama3.readers import xml
from gama3.readers.fields import Problems, to_numbers

_EMPTY = re.compile(r"<([^\s<>/]++)([^<>]*)/>")


@dataclass(slots=True)
class Node:
    """An element of a shape. ``at`` is the column of the text that follows its start tag."""

    tag: str
    at: int
    children: list["Node"] = field(default_factory=list)
    end: int = 0
    """The column of the text that follows its end tag."""


class Shape:
    """All records with the same tags in the same order. ``marks`` are the reader's own."""

    def __init__(self, problems: Problems, tags: tuple[str, ...]) -> None:
        self.problems = problems
        self.tags = tags
        self.texts: list[str] = []
        self.first_lines: list[int] = []
        self.marks: list[Any] = []

    def __len__(self) -> int:
        return len(self.first_lines)

    @cached_property
    def table(self) -> Objects:
        """For each record, the text after each tag."""
        return np.array(self.texts, object).reshape(len(self), -1)

    def tree(self) -> Node:
        """The elements of a record. Attributes and text between elements are faults."""
        stack, gaps = [Node("g3-model", -1)], []
        for at, tag in enumerate(self.tags):
            if tag[0] == "/":
                stack.pop().end = at
                gaps.append((at, stack[-1].tag))
                continue
            name, *others = tag.split()
            node = Node(name, at)
            for other in others:
                if "=" in other and not other.startswith("xmlns"):
                    self.refuse(node, f"<{name}> has no attribute {other.partition('=')[0]}")
            if at and not stack[-1].children:
                gaps.append((at - 1, stack[-1].tag))
            stack[-1].children.append(node)
            stack.append(node)
        if "".join(self.table[:, [at for at, _ in gaps]].ravel().tolist()).strip():
            for at, inside in gaps:
                for row, text in enumerate(self.table[:, at].tolist()):
                    if text.strip() and not self.problems.full:
                        values.stray(self.problems, self.line(row, at), text, inside)
        return stack[0].children[0]

    def line(self, row: int, at: int) -> int:
        """The line of one tag of one record."""
        return self.first_lines[row] + "".join(self.table[row, :at].tolist()).count("\n")

    def lines(self, node: Node, since: tuple[int, Ints] | None = None) -> Ints:
        """The line of an element in each record. ``since`` has those of an earlier column."""
        start, lines = since or (0, np.array(self.first_lines))
        texts = self.table[:, start : node.at].ravel().tolist()
        counts = np.fromiter(map(str.count, texts, repeat("\n")), int, len(texts))
        result: Ints = lines + counts.reshape(len(self), -1).sum(axis=1)
        return result

    def refuse(self, node: Node, cause: str, hint: str | None = None) -> None:
        """Record a fault of the shape, for each of its records."""
        for row in range(len(self)):
            if self.problems.full:
                return
            self.problems.add(self.line(row, node.at), cause, hint)

    def children(self, parent: Node, known: Collection[str]) -> Iterator[Node]:
        """The children with those names. Others, and text in their place, are faults."""
        if not parent.children and any(self.text(parent)):
            self.refuse(parent, f"<{parent.tag}> cannot hold text")
        for child in parent.children:
            if child.tag in known:
                yield child
            elif not self.problems.full:
                cause = f"<{child.tag}> does not belong in <{parent.tag}>"
                for row in range(min(len(self), 5)):
                    values.unknown(self.problems, self.line(row, child.at), cause, child.tag, known)

    def fields(
        self, parent: Node, known: Collection[str], repeated: Collection[str] = ()
    ) -> dict[str, Node]:
        """The children by name. Only those in ``repeated`` may come more than once."""
        found: dict[str, Node] = {}
        for child in self.children(parent, [*known, *repeated]):
            if found.setdefault(child.tag, child) is not child and child.tag not in repeated:
                self.refuse(child, f"<{parent.tag}> has <{child.tag}> twice")
        return found

    def has(self, parent: Node, found: Collection[str], wanted: Collection[str]) -> bool:
        """Whether all the wanted children were found. Those that were not are faults."""
        missing = [f"<{tag}>" for tag in wanted if tag not in found]
        if missing:
            self.refuse(parent, f"<{parent.tag}> lacks {' and '.join(missing)}")
        return not missing

    def text(self, node: Node) -> list[str]:
        """The text of an element in each record, without the spaces around it."""
        self._leaf(node)
        texts = list(map(str.strip, self.table[:, node.at].tolist()))
        if "&" not in "".join(texts):
            return texts
        from html import unescape

        return list(map(unescape, texts))

    def names(self, node: Node) -> list[str]:
        """``text``, which must not be empty."""
        names = self.text(node)
        if not all(names):
            wrong = np.array(names, object) == ""
            self.problems.add_where(wrong, self.lines(node), lambda _: f"<{node.tag}> is empty")
        return names

    def numbers(self, nodes: list[Node]) -> Floats:
        """The numbers in those elements: one row for each record."""
        for node in nodes:
            self._leaf(node)
        numbers = to_numbers(self.table[:, [node.at for node in nodes]].ravel().tolist())
        if numbers is not None:
            return numbers.reshape(len(self), len(nodes))
        columns, since = [], None
        for node in sorted(nodes, key=lambda each: each.at):
            since = node.at, self.lines(node, since)
            columns.append(self.problems.numbers(self.text(node), since[1], f"<{node.tag}>"))
        return np.column_stack(columns)[:, np.argsort(np.argsort([node.at for node in nodes]))]

    def _leaf(self, node: Node) -> None:
        for child in node.children:
            self.refuse(child, f"<{child.tag}> does not belong in <{node.tag}>")


class Records:
    """Sorts elements by their shapes."""

    def __init__(self, problems: Problems) -> None:
        from lxml.etree import tostring

        self._serialize = tostring
        self._problems = problems
        self._shapes: dict[tuple[str, ...], Shape] = {}

    def add(self, element: xml.Element, mark: Any) -> None:
        """Keep the content of an element, and the text behind it."""
        text = self._serialize(element, encoding="unicode")
        if "/>" in text:
            text = _EMPTY.sub(r"<\1\2></\1>", text)
        pieces = text.replace(">", "<").split("<")  # the serializer escapes both everywhere else
        tags = tuple(pieces[1::2])
        shape = self._shapes.get(tags)
        if shape is None:
            shape = self._shapes[tags] = Shape(self._problems, tags)
        shape.texts += pieces[2::2]
        shape.first_lines.append(xml.line(element))
        shape.marks.append(mark)

    def take(self) -> list[Shape]:
        """The shapes that were filled since the last call."""
        shapes, self._shapes = list(self._shapes.values()), {}
        return shapes
