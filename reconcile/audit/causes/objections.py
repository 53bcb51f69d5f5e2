"""What a row's own figures say of a calculation that gives its total."""

from functools import lru_cache
from typing import NamedTuple

from reconcile.audit.bill.figures import BillFigures
from reconcile.audit.bill.lines import disagreements_under
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding
from reconcile.rating.case import Case

# They follow from the total, however it came about.
_AFTER_THE_TOTAL = frozenset({"tax", "total_before_tax", "early_price"})


class Testimony(NamedTuple):
    # The row shows otherwise, in a column that the supposed fault would have changed.
    contradicts: bool = False
    # How many columns differ from the tariff as the fault would have it, and how many in some other way.
    supporting: int = 0
    unexplained: int = 0


_SILENT = Testimony()


@lru_cache(maxsize=50_000)
def _differing(bill: BillFigures, case: Case) -> dict[str, Finding]:
    return {f.line: f for f in disagreements_under(bill, case, 0) if f.line not in _AFTER_THE_TOTAL}


def _shows_figures(bill: BillFigures) -> bool:
    return any(cell != "" for cell in bill.others) or not _AFTER_THE_TOTAL.issuperset(bill.line_columns.keys)


def _is_shown_but_not_taken_off(column: Finding) -> bool:
    """A row that shows its discount and does not add up with it says itself that it was left out."""
    return column.code == "field:discount" and column.expected == 0


def testimony(bill: BillFigures, right: Case, supposed: Case) -> Testimony:
    if not _shows_figures(bill):
        return _SILENT
    before, after = _differing(bill, right), _differing(bill, supposed)
    if not before and all(map(_is_shown_but_not_taken_off, after.values())):
        return Testimony(unexplained=len(after))
    return Testimony(
        contradicts=any(
            line not in before or before[line].expected != after[line].expected for line in after
        ),
        supporting=len(before.keys() - after.keys()),
        unexplained=len(after),
    )


def printed_gaps(bill: BillFigures, case: Case) -> list[Amount]:
    """Return by how much each of a row's figures differs from the calculation's."""
    pairs = ((f.billed, f.expected) for f in _differing(bill, case).values()) if _shows_figures(bill) else ()
    gaps = (shown - due for shown, due in pairs if isinstance(shown, Amount) and isinstance(due, Amount))
    return list(dict.fromkeys(gaps))
