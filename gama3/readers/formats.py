"""The formats that gama3 reads, and how their content tells them apart.

Each is a module of this package with two functions:

    recognizes(document: Document) -> bool
    read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]

``read`` gets all files of its format at once, since some formats come in pairs.
"""

from importlib import import_module
from types import ModuleType

from gama3.errors import InputError
from gama3.readers.common.document import Document
from gama3.readers.common.foreign import refuse_foreign
from gama3.readers.common.xml import root_name

_BY_ROOT = {
    "gnu-gama-data": "gama.g3",
    "gama-local": "gama.local",
    "gama-xml": "gama.local",
    "DnaXmlFormat": "dynadjust.dynaml",
    "GVX": "gnss.gvx",
}
# The most lenient comes last.
_TEXT = ("gnss.rtklib", "gnss.sinex", "gnss.tdef", "dynadjust.dna", "gnss.ngs", "tables.csv")
_KNOWN = (
    "gama3 reads gama-g3 and gama-local XML, CSV and .xlsx tables, RTKLIB .pos, NGS G-file, "
    "B-file and GVX, Trimble TDEF, SINEX, DNA and DynaML."
)


def reader_for(document: Document) -> ModuleType:
    """The module that reads a document. XML formats go by their root and need no ``recognizes``."""
    root = root_name(document)
    if root in _BY_ROOT:
        return import_module(f"gama3.readers.{_BY_ROOT[root]}")
    if root is not None:
        refuse_foreign(document.head, document.name)
        raise InputError(f"XML with the root <{root}> is not a network", document.name, hint=_KNOWN)
    for name in _TEXT:
        reader = import_module(f"gama3.readers.{name}")
        if name == "tables.csv":
            refuse_foreign(document.head, document.name, by_records=True)
        if reader.recognizes(document):
            return reader
    raise InputError("the format is not recognized", document.name, hint=_KNOWN)
