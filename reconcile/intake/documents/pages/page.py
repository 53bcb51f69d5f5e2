"""A page as words with their boxes."""

from typing import NamedTuple

from reconcile.core.messages import Message


class Word(NamedTuple):
    """A run of characters with no wide gap, in NFKC. Its box is in points from the page's top left."""

    text: str
    left: float
    top: float
    right: float
    bottom: float


class Page(NamedTuple):
    """Pages are numbered from 1. If `is_picture`, any word may be misread. A `problem` names the file."""

    number: int
    width: float
    height: float
    words: tuple[Word, ...]
    is_picture: bool = False
    problem: Message | None = None


# The rows of a 3 x 3 matrix that takes a picture's pixels to those of the upright page, and that page's size.
Frame = tuple[list[list[float]], int, int]
