"""A slip, a row of a table, or what else a page has."""

from dataclasses import dataclass, field

from reconcile.intake.documents.invoice import Invoice, invoice_of
from reconcile.intake.documents.pages import Page
from reconcile.intake.documents.pairs import Figure


@dataclass(eq=False)
class Part:
    page: Page
    figures: list[Figure]
    slip: int = 0
    is_row: bool = False
    invoice: Invoice | None = None
    # Its figures, and those that a cover gives it.
    given: list[Figure] = field(default_factory=list)
    # The amounts of a table's rows that are no gas bills.
    others: list[Figure] = field(default_factory=list)
    # Those of them that settle an earlier bill, each with its row's numbers.
    settled: dict[Figure, list[Figure]] = field(default_factory=dict)
    # It is the head or the foot of a table.
    is_frame: bool = False
    # It was read as one with the page before or after.
    is_joined: bool = False
    # What a person typed for it, by the column's key.
    typed: dict[str, str] = field(default_factory=dict)

    def read(self, figures: list[Figure]) -> Invoice | None:
        return invoice_of(self.page, self.slip, figures, self.typed, self.is_row)

    def plain(self, *keys: str) -> list[Figure]:
        return [figure for figure in self.figures if figure.key in keys and figure.is_plain]
