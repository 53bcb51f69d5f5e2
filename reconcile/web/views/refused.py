"""The files of a check that could not be read, and how each can be mended on the page."""

from collections.abc import Iterable
from typing import NamedTuple

from reconcile.core.messages import Message
from reconcile.intake.tables.left_out import REFUSED
from reconcile.jobs.desk.columns import ABOUT_COLUMNS

# A document that gave no bill, but whose pages can be shown and typed from.
_ABOUT_PAGES = ("scan.needs-extra", "scan.illegible", "document.open-page", "document.no-invoice")


class Refused(NamedTuple):
    file: str
    why: Message
    # The file and sheet whose columns the user can name, if that would mend it.
    place: str

    @property
    def has_pages(self) -> bool:
        return self.why.key in _ABOUT_PAGES


class Unread(NamedTuple):
    """What a check could not read."""

    refused: list[Refused]
    # No bill could be checked, and naming a year or a utility would mend some.
    needs_answer: bool


def refused_among(left_out: Iterable[Message]) -> list[Refused]:
    found = (dict(message.arguments) for message in left_out if message.key == REFUSED)
    return [
        Refused(file=str(said["file"]), why=why, place=_place_of(why))
        for said in found
        if isinstance(why := said["why"], Message)
    ]


def _place_of(why: Message) -> str:
    return "" if why.key in _ABOUT_PAGES else next(iter(places_to_name([why])), "")


def places_to_name(faults: Iterable[object]) -> list[str]:
    """Return the files and sheets whose columns or pages these faults, or those that they hold, ask about."""
    places = []
    for fault in (fault for fault in faults if isinstance(fault, Message)):
        arguments = dict(fault.arguments)
        if fault.key in ABOUT_COLUMNS:
            places.append(str(arguments["place"]))
        elif fault.key in _ABOUT_PAGES:
            places.append(str(arguments["file"]))
        else:
            places += places_to_name(arguments.values())
    return places
