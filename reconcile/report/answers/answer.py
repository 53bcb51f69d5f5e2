"""An answer's parts, before any of them is a cell or a piece of a page."""

from collections.abc import Sequence
from typing import NamedTuple

from reconcile.analysis.bills import AnalysedSupply, LeftOut
from reconcile.audit.results import Result
from reconcile.core.findings import Basis
from reconcile.core.messages import Message, msg
from reconcile.report.xlsx.sheet_xml import Cell

# A cell may be a message, or a tuple of sentences.
Rows = Sequence[Sequence[object]]


class Heading(NamedTuple):
    """On the front sheet `width` counts the page's columns, of which the first heading has the rest.

    On a sheet of its own it counts characters.
    """

    text: Message | str
    width: int
    style: str
    hidden: bool = False


class Chart(NamedTuple):
    """Bars for some of a table's columns and rows, named by its first column."""

    columns: tuple[int, ...]
    rows: range


class Table(NamedTuple):
    title: Message
    headings: Sequence[Heading]
    rows: Rows
    chart: Chart | None = None
    note: Message | None = None


class Listing(NamedTuple):
    """A sheet of its own, named by `sheet.<key>`."""

    key: str
    headings: Sequence[Heading]
    rows: Rows
    # How many columns are printed, if all of them would be too small to read.
    printed: int | None = None


class Answer(NamedTuple):
    key: str
    headlines: list[Message]
    # What a reader must know before relying on the figures.
    cautions: list[Message]
    tables: list[Table]
    method: list[Message]
    listings: list[Listing]

    @property
    def title(self) -> Message:
        return msg(f"{self.key}.title")


def headings(*columns: tuple[str, int, str]) -> list[Heading]:
    """Each from the key of its text, its width and its style."""
    return [Heading(msg(key), width, style) for key, width, style in columns]


WHO = headings(("head.customer", 16, "text"), ("analysis.name", 22, "wrap"))
WHERE = headings(("head.file", 22, "wrap"), ("head.row", 7, "number"))
PERIOD = headings(("head.start", 12, "date"), ("head.end", 12, "date"))


def who(subject: Result | AnalysedSupply) -> tuple[str | None, str | None]:
    bill = subject.latest if isinstance(subject, AnalysedSupply) else subject.bill
    return bill.customer_id, " ".join(filter(None, (bill.name, bill.supply_point))) or None


def where(result: Result) -> tuple[str, int]:
    return result.bill.layout.place, result.bill.row


def period_of(result: Result) -> tuple[object, ...]:
    return (result.bill.period or (None, None))[:2]


def basis_name(basis: Basis | None) -> Message | None:
    return msg(f"analysis.basis-{basis}") if basis else None


def number_in(cell: object) -> float:
    """For drawing, and for a formula's stored result."""
    return float(str(cell.value if isinstance(cell, Cell) else cell))


def total_row(cells: Sequence[object], columns: Sequence[Heading]) -> list[object]:
    return [Cell(cell, f"{column.style} band bold") for cell, column in zip(cells, columns, strict=True)]


def left_out_listing(key: str, rows: Sequence[LeftOut]) -> Listing:
    figures = headings(("head.billed", 12, "yen"), ("analysis.reason", 60, "wrap"))
    lines = [[*who(r), *period_of(r), r.bill.total, reason, *where(r)] for r, reason in rows]
    return Listing(key, [*WHO, *PERIOD, *figures, *WHERE], lines)
