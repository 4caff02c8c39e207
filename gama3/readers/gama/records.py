"""Reads many small XML elements as columns.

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

from gama3._arrays import Bools, Floats, Ints, Objects
from gama3.readers.common import xml
from gama3.readers.common.document import Document
from gama3.readers.common.fields import MOST_PROBLEMS, Problems, to_numbers
from gama3.readers.gama.syntax import misplaced, stray

_EMPTY = re.compile(r"<([^\s<>/]++)([^<>]*)/>")
_RUN = "gama3-run"
_MOST_REPEATS = 5  # records for which one misplaced element is reported, so that other faults show
_SKIPPED = r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|<\?.*?(?:\?>|\Z)"
_TEXT = r"[^<>&\x00-\x08\x0b-\x1f]*+"
_RECORD = "<{tag}>" + _TEXT + "(?:<(?!/?{tag}/?>)(?:/[a-z-]++|[a-z-]++/?)>" + _TEXT + ")*+</{tag}>"
_PLAIN = _RECORD + r"(?:[ \t\n]*+" + _RECORD + ")*+"


@dataclass(slots=True)
class Node:
    """An element of a shape. ``at`` is the column of the text that follows its start tag."""

    tag: str
    at: int
    children: list["Node"] = field(default_factory=list)


class Shape:
    """All records with the same tags in the same order. ``marks`` has a note on each record."""

    def __init__(self, problems: Problems, tags: list[str]) -> None:
        self.problems = problems
        self.tags = tags
        self.texts: list[str] = []
        self.first_lines: list[int] = []
        self.marks: list[Any] = []
        self._broken = False  # whether the elements are wrong, and so all records
        self._earlier = 0  # the number of faults before its content was read

    def __len__(self) -> int:
        return len(self.first_lines)

    @cached_property
    def table(self) -> Objects:
        """For each record, the text after each tag."""
        return np.array(self.texts, object).reshape(len(self), -1)

    def tree(self) -> Node | None:
        """The elements of a record. Attributes and text between elements are faults."""
        stack, gaps = [Node("g3-model", -1)], []
        for at, tag in enumerate(self.tags):
            if tag[0] == "/":
                if (closed := stack.pop().tag) != tag[1:]:
                    cause = f"not well-formed XML: <{closed}> is closed by <{tag}>"
                    self.refuse(Node(tag, at), cause)
                    return None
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
                        stray(self.problems, self.line(row, at), text, inside)
        self._broken, self._earlier = False, len(self.problems)
        return stack[0].children[0]

    def sound(self) -> Bools:
        """The records in whose content no fault has been found."""
        faults = sorted(each.line or 0 for each in self.problems.found[self._earlier :])
        if (broken := self._broken or self.problems.full) or not faults:
            return np.full(len(self), not broken)
        first, last = self.first_lines, self.lines(Node("", len(self.tags) - 1))
        return np.equal(np.searchsorted(faults, first), np.searchsorted(faults, last, "right"))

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
        self._broken = True
        for row in range(min(len(self), MOST_PROBLEMS - len(self.problems))):
            self.problems.add(self.line(row, node.at), cause, hint)

    def children(self, parent: Node, known: Collection[str]) -> Iterator[Node]:
        """The children with those names. Others, and text in their place, are faults."""
        if not parent.children and any(self.text(parent)):
            self.refuse(parent, f"<{parent.tag}> cannot hold text")
        for child in parent.children:
            if child.tag in known:
                yield child
            elif not self.problems.full:
                self._broken = True
                for row in range(min(len(self), _MOST_REPEATS)):
                    misplaced(self.problems, self.line(row, child.at), child.tag, parent.tag, known)

    def fields(
        self, parent: Node, known: Collection[str], repeated: Collection[str] = ()
    ) -> dict[str, Node]:
        """The children by name. Only those in ``repeated`` may come more than once."""
        found: dict[str, Node] = {}
        for child in self.children(parent, [*known, *repeated]):
            if found.setdefault(child.tag, child) is not child and child.tag not in repeated:
                self.refuse(child, f"<{parent.tag}> has <{child.tag}> twice")
        return found

    def has(
        self, parent: Node, found: Collection[str], wanted: Collection[str], hint: str | None = None
    ) -> bool:
        """Whether all the wanted children were found. Those that were not are faults."""
        missing = [f"<{tag}>" for tag in wanted if tag not in found]
        if missing:
            self.refuse(parent, f"<{parent.tag}> lacks {' and '.join(missing)}", hint)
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
        """The name of a point in each record. An empty one is a fault."""
        names = self.text(node)
        if not all(names):
            wrong = np.array(names, object) == ""
            self.problems.add_where(wrong, self.lines(node), f"<{node.tag}> is empty")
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
    """Sorts records by their shapes."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._shapes: dict[tuple[str, ...], Shape] = {}
        self._last = Shape(problems, [])

    def add(self, text: str, line: int, mark: Any) -> None:
        """Keep a record and the text behind it. Its ``<`` and ``>`` must all be those of tags."""
        if "/>" in text:
            text = _EMPTY.sub(r"<\1\2></\1>", text)
        pieces = text.replace(">", "<").split("<")
        tags, shape = pieces[1::2], self._last
        if tags != shape.tags:
            shape = self._last = self._shapes.setdefault(tuple(tags), Shape(self._problems, tags))
        shape.texts += pieces[2::2]
        shape.first_lines.append(line)
        shape.marks.append(mark)

    def take(self) -> list[Shape]:
        """The shapes that were filled since the last call."""
        shapes, self._shapes = list(self._shapes.values()), {}
        self._last = Shape(self._problems, [])
        return shapes


class Runs:
    """Keeps runs of plain records from the XML parser, which would take most of the time.

    A record is plain if it has only bare tags and text that needs no decoding. In ``skeleton``
    one empty element stands for each run, and every other line is where it was.
    """

    def __init__(self, document: Document, tags: Collection[str]) -> None:
        self._text = text = document.text
        self._runs: list[tuple[int, int, int]] = []
        self.skeleton = document
        if "<!ENTITY" in text or _RUN in text:
            return
        runs = "|".join(_PLAIN.format(tag=tag) for tag in tags)
        pieces, done, line = [], 0, 1
        for match in re.finditer(f"{_SKIPPED}|{runs}", text, re.DOTALL):
            start, end = match.span()
            if text[start + 1] in "!?":
                continue
            line += text.count("\n", done, start)
            lines, tag = text.count("\n", start, end), text[start + 1 : text.index(">", start)]
            pieces += [text[done:start], f'<{tag} {_RUN}="{len(self._runs)}"/>', "\n" * lines]
            self._runs.append((start, end, line))
            done, line = end, line + lines
        self.skeleton = Document(document.name, "".join([*pieces, text[done:]]))

    def records(self, element: xml.Element) -> Iterator[tuple[str, int]]:
        """The text and the line of each record that an element of the skeleton stands for."""
        if not self._runs or (run := element.get(_RUN)) is None:
            from lxml.etree import tostring

            yield tostring(element, encoding="unicode"), xml.line(element)
            return
        start, end, first_line = self._runs[int(run)]
        text, opening, line = self._text, f"<{element.tag}>", first_line
        while (following := text.find(opening, start + 1, end)) > 0:
            record = text[start:following]
            yield record, line
            start, line = following, line + record.count("\n")
        last = text[start:end]
        tail = (element.tail or "")[line + last.count("\n") - first_line :]
        yield last + tail.replace("<", "&lt;").replace(">", "&gt;"), line
