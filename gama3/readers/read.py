"""From any mix of files to one model."""

from gama3.model.model import Model
from gama3.readers.document import Document, Source
from gama3.readers.formats import reader_for
from gama3.readers.reading import ReadOptions


def read(*sources: Source) -> Model:
    """Read one file."""
    documents = [Document.open(source) for source in sources]
    model: Model = reader_for(documents[0]).read(documents, ReadOptions())[0].model
    return model
