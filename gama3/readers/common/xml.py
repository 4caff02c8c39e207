"""Safe XML parsing: nothing outside the file is ever loaded.

Elements come without namespaces, comments and processing instructions, so ``element.tag`` and
``element.find("id")`` work alike whether or not the file declares a namespace.
"""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from gama3.errors import InputError
from gama3.readers.common.document import Document
from gama3.readers.common.limits import MOST_NESTING

if TYPE_CHECKING:
    from lxml.etree import _Element as Element
else:
    Element = Any

__all__ = ["Element", "line", "parse", "root_name", "stream"]

_PIECE = 1 << 16  # characters given to the parser at a time
_LAST_STORED_LINE = 65535  # libxml2 keeps the line of an element in 16 bits
_TOO_DEEP = f"elements are nested deeper than the limit of {MOST_NESTING} levels"
_DECLARATION = re.compile(r"\s*+(<\?xml\s[^>]*>)?")
_ROOT = re.compile(
    r"""(?: \s++ | <\?.*?\?> | <!--.*?--> | <!DOCTYPE[^\[>]*+(?:\[.*?\]\s*+)?> )*+
    <(?:[\w.-]++:)?(?P<name>[^\W\d][\w.-]*+)[^<>]*+""",
    re.VERBOSE | re.DOTALL,
)
_PARAMETER_ENTITY = re.compile(r"<!ENTITY\s*%")
_DEFAULT_NAMESPACE = re.compile(r"""xmlns\s*=\s*(?:"[^"\n]*"|'[^'\n]*')""")


def root_name(document: Document) -> str | None:
    """The name of the root element, or None if the document is not XML. Nothing is parsed."""
    match = _ROOT.match(document.text)
    return match["name"] if match else None


def line(element: Element) -> int:
    """The line of an element. Unlike ``sourceline``, it is right beyond line 65535 too."""
    number: int = element.sourceline or 0  # type: ignore[assignment]
    if number < _LAST_STORED_LINE:
        return number
    # Past that line libxml2 answers with the line on which the next piece of text ends.
    node: Element | None = element
    while node is not None:
        text = node.text or (None if len(node) else node.tail)
        if text:
            return number - text.count("\n")
        node = node[0] if len(node) else node.getnext()
    return number


def parse(document: Document) -> Element:
    """The root of the whole tree."""
    *_, root = _finished(document, None)
    return root


def stream(document: Document, tags: Iterable[str]) -> Iterator[Element]:
    """The elements with those names, each as soon as it is complete, in little memory.

    An element is taken out of the tree once the next is asked for; its ancestors and their
    attributes can be reached meanwhile. Elements with other names stay, so a parent that is
    named in ``tags`` too arrives after its children and holds just those that were not expected.
    """
    previous = None
    for element in _finished(document, tuple(tags)):
        # One step late, because the parser may still be adding text behind the latest element.
        if previous is not None and (parent := previous.getparent()) is not None:
            previous.clear()
            parent.remove(previous)
        yield element
        previous = element


def _finished(document: Document, tags: tuple[str, ...] | None) -> Iterator[Element]:
    """The elements with those names as they end; with no names, the root alone."""
    from lxml import etree

    text = document.text
    start = _ROOT.match(text)
    if start is None:
        raise InputError("this is not XML, or it ends before its first element", document.name)
    if found := _PARAMETER_ENTITY.search(text):  # lxml 5.0 loads these, whatever it is told
        number = text.count("\n", 0, found.start()) + 1
        hint = "Entities from other files are never loaded. Remove the declaration."
        raise InputError("a parameter entity is not supported", document.name, number, hint)
    prolog = _prolog(start[0])
    qualified = "xmlns" in prolog.replace("xmlns:xs", "") or text.find("xmlns", start.end()) >= 0
    parser: Any = etree.XMLPullParser(
        events=("end",),
        tag=["{*}" + tag for tag in tags or (start["name"],)],
        resolve_entities="internal",  # type: ignore[arg-type]
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        # A large matrix is one huge text. With entities about, libxml2's own limits stay on.
        huge_tree="<!ENTITY" not in prolog,
    )
    too_deep: Any = etree.XPath("/*" * (MOST_NESTING + 1))
    try:
        for piece in _pieces(prolog, text, start.end()):
            if piece:
                parser.feed(piece.encode("utf-8", "replace"))
            else:
                parser.close()
            _refuse_errors(parser.feed_error_log, document)
            elements = [element for _, element in parser.read_events()]
            if elements and (deep := too_deep(elements[0])):
                raise InputError(_TOO_DEEP, document.name, line(deep[0]))
            for element in elements:
                if qualified:
                    for each in (*element.iterancestors(), *element.iter(etree.Element)):
                        each.tag = each.tag.rpartition("}")[2]
                yield element
    except etree.XMLSyntaxError as error:
        _refuse_errors(parser.feed_error_log, document)
        raise _syntax_error(document, error.msg, error.lineno) from None


def _prolog(text: str) -> str:
    """The text up to the root's attributes, without the declaration and the default namespace.

    The declaration names an encoding that no longer applies. Line numbers do not change.
    """
    declaration = _DECLARATION.match(text)
    assert declaration is not None
    return "\n" * declaration[0].count("\n") + _DEFAULT_NAMESPACE.sub("", text[declaration.end() :])


def _pieces(prolog: str, text: str, start: int) -> Iterator[str]:
    """The text in pieces that end just after a ``<``, so no text is split; then an empty one."""
    yield prolog
    while start < len(text):
        end = text.find("<", start + _PIECE) + 1 or len(text)
        yield text[start:end]
        start = end
    yield ""


def _refuse_errors(log: Any, document: Document) -> None:
    """Raise the first error, even one that libxml2 would pass over, like an unknown entity."""
    for entry in log:
        if entry.level_name != "WARNING" or "ENTITY" in entry.type_name:
            raise _syntax_error(document, entry.message, entry.line) from None


def _syntax_error(document: Document, message: str, line: int | None) -> InputError:
    message = " ".join(message.split())
    if "depth" in message and "entity" not in message.lower():
        return InputError(_TOO_DEEP, document.name, line)
    hint = None
    if "amplification" in message or "loop" in message:
        message = "its entities expand beyond the limit"
    elif "entity" in message.lower():
        hint = "Write & as &amp;. Entities from other files are never loaded."
    elif (line or 0) >= document.text.rstrip().count("\n") + 1:
        hint = "Is the file cut short?"
    return InputError(f"not well-formed XML: {message}", document.name, line, hint)
