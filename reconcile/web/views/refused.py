"""The files of a check that could not be read, and how each can be mended on the page."""

from collections.abc import Iterable
from typing import NamedTuple

from reconcile.core.messages import Message
from reconcile.intake.tables.left_out import REFUSED

_ABOUT_COLUMNS = ("file.no-columns-export", "file.no-utility", "file.rival-columns")


class Refused(NamedTuple):
    file: str
    why: Message
    # The file and sheet whose columns the user can name, if that would mend it.
    place: str


def refused_among(left_out: Iterable[Message]) -> list[Refused]:
    found = (dict(message.arguments) for message in left_out if message.key == REFUSED)
    return [
        Refused(file=str(said["file"]), why=why, place=next(iter(places_to_name([why])), ""))
        for said in found
        if isinstance(why := said["why"], Message)
    ]


def places_to_name(faults: Iterable[object]) -> list[str]:
    """Return the files and sheets whose columns these faults, or those that they hold, ask about."""
    places = []
    for fault in (fault for fault in faults if isinstance(fault, Message)):
        arguments = dict(fault.arguments)
        if fault.key in _ABOUT_COLUMNS:
            places.append(str(arguments["place"]))
        else:
            places += places_to_name(arguments.values())
    return places
