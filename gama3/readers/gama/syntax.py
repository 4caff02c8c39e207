"""Checks on the elements and attributes of GNU Gama's XML input."""

from collections.abc import Collection, Iterator, Mapping, Set
from typing import Any

from gama3.errors import suggestion
from gama3.readers.common import xml
from gama3.readers.common.fields import Problems, shown


def unknown(problems: Problems, line: int, cause: str, name: str, known: Collection[str]) -> None:
    """Record a name that does not belong where it is, with a hint at those that do."""
    expected = f"Expected here: {', '.join(known)}." if known else None
    problems.add(line, cause, suggestion(name, known) or expected)


def misplaced(problems: Problems, line: int, tag: str, inside: str, known: Collection[str]) -> None:
    """Record an element that is none of the ``known`` children of its parent."""
    unknown(problems, line, f"<{tag}> does not belong in <{inside}>", tag, known)


def stray(problems: Problems, line: int, text: str | None, inside: str) -> None:
    """Record text that stands between elements, unless it is white space."""
    if text and not text.isspace():
        line += text[: len(text) - len(text.lstrip())].count("\n")
        problems.add(line, f"the text {shown(text.strip())} has no place in <{inside}>")


def children(
    problems: Problems, parent: xml.Element, known: Collection[str]
) -> Iterator[xml.Element]:
    """The children with those names. Others, and text between them, are recorded as faults."""
    stray(problems, xml.line(parent), parent.text, parent.tag)
    for child in parent:
        if problems.full:
            return
        if child.tail and not child.tail.isspace():
            stray(problems, xml.line(child), child.tail, parent.tag)
        if child.tag in known:
            yield child
        else:
            misplaced(problems, xml.line(child), child.tag, parent.tag, known)


def attributes(
    problems: Problems, element: xml.Element, known: Set[str], empty: bool = False
) -> dict[str, str]:
    """The attributes. Unknown ones are faults, as is any content if it must be ``empty``."""
    pairs: Any = element.items()
    given: dict[str, str] = dict(pairs)
    if not given.keys() <= known:
        for name in given:
            if name not in known and not name.startswith("{"):  # such as xsi:schemaLocation
                cause = f"<{element.tag}> has no attribute {name}"
                unknown(problems, xml.line(element), cause, name, sorted(known))
    if empty and (len(element) or element.text):
        list(children(problems, element, ()))
    return given


def name_of(
    problems: Problems, given: Mapping[str, str], key: str, element: xml.Element, default: str = ""
) -> str:
    """The name of a point, without the spaces around it."""
    name = " ".join(given.get(key, "").split()) or default
    if not name:
        problems.add(xml.line(element), f'<{element.tag}> needs {key}="..."')
    return name


def choice(
    problems: Problems, given: Mapping[str, str], key: str, known: Collection[str], line: int
) -> str | None:
    """The value of an attribute that is one of a few words, or None if there is none."""
    if key not in given:
        return None
    word = given[key].strip()
    if word in known:
        return word
    hint = f"Use one of {', '.join(filter(None, known))}."
    problems.add(line, f"{key} cannot be {shown(word)}", hint)
    return None
