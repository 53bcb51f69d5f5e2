"""Sections of a page that must print in a given height. What does not fit goes to an appendix."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.report.xlsx.page import Page, Span

Line = tuple[Sequence[object], Sequence[Span]]
# For a section's heading, and the sentence that says where the rest is.
_FRAME_POINTS = 55


class Section(NamedTuple):
    heading: str
    lines: Sequence[Line]
    # False if a part of it is of no use. It then takes what room the others leave, or none.
    divisible: bool = True


def prose(page: Page, text: Message | str, style: str = "prose") -> Line:
    return [text], [(len(page.widths), style)]


def table(page: Page, heads: str, spans: Sequence[Span], rows: Sequence[Sequence[object]]) -> list[Line]:
    header = [page.book.say(f"head.{key}") for key in heads.split()], [(span, "head") for span, _ in spans]
    return [header, *((row, spans) for row in rows)] if rows else []


def write_within(page: Page, sections: Sequence[Section], points: float, appendix: Message) -> list[Section]:
    """The room is shared equally, but none takes more than it needs. Returns the sections that were cut."""
    sections = [section for section in sections if section.lines]
    heights = [list(accumulate(page.height(*line) for line in section.lines)) for section in sections]
    room, shown = points - _FRAME_POINTS * len(sections), [0] * len(sections)
    order = sorted((at for at, s in enumerate(sections) if s.divisible), key=lambda at: heights[at][-1])
    for served, at in enumerate(order):
        shown[at] = sum(height <= room / (len(order) - served) for height in heights[at])
        room -= heights[at][shown[at] - 1] if shown[at] else 0
    for at, section in enumerate(sections):
        if not section.divisible and heights[at][-1] <= room:
            shown[at], room = len(section.lines), room - heights[at][-1]
    for section, count in zip(sections, shown, strict=True):
        write_section(page, section._replace(lines=section.lines[:count]))
        if count < len(section.lines):
            page.line(msg("evidence.rest-in" if count else "evidence.all-in", sheet=appendix), "prose band")
    return [section for section, count in zip(sections, shown, strict=True) if count < len(section.lines)]


def write_section(page: Page, section: Section) -> None:
    page.heading(section.heading)
    for values, spans in section.lines:
        page.cells(values, spans)
