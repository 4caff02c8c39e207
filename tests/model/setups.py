"""The set-ups of a model's vectors, in a form that a test can spell out."""

from string import ascii_lowercase

import gama3
from gama3.model.model import stored
from gama3.model.occupations import occupations


def vectors_of(model):
    return next(each for each in stored(model).observations.tables if each.kind is gama3.Vector)


def setups(model):
    """Two letters for each vector: its set-ups in the order in which they come, or - for none."""
    rows = occupations(vectors_of(model)).tolist()
    numbers = dict.fromkeys(number for row in rows for number in row if number >= 0)
    letters = dict(zip(numbers, ascii_lowercase, strict=False)) | {-1: "-"}
    return [letters[first] + letters[second] for first, second in rows]
