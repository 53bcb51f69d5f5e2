"""A change or an adjustment may have been entered with tax, or before the subsidy, without saying so."""

from reconcile.audit.bill.figures import BillFigures
from reconcile.core.findings import REVIEW, Finding, Missing
from reconcile.core.messages import msg
from reconcile.rating.price import Amounts, amounts_of, total_for
from reconcile.tariff.fields import varied


def other_reading_of_change(bill: BillFigures, amounts: Amounts) -> tuple[Amounts, list[Finding]] | None:
    """Ask how the figure was meant, if its other reading gives a total that differs."""
    side = amounts.case.pricing.side
    by_month = [change.doubts for change in side.carried.changes if change.doubts] if side.carried else []
    if not by_month:
        return None
    shifts = [doubt for doubts in by_month for doubt in doubts]
    # Several months' figures were most likely all entered alike.
    shifts += [(sum(doubts[at][0] for doubts in by_month), shifts[0][1]) for at in (0, -1)]
    for yen, asks in shifts:
        other = amounts.case.with_side(tables=tuple(varied(r, unit=r.unit + yen) for r in side.tables))
        if total_for(other) == bill.total:
            said = msg("moved.other-reading", billed=bill.total, expected=amounts.total)
            wanted = Missing("no-prices", asks)
            return amounts_of(other), [
                Finding(said, status=REVIEW),
                Finding(asks, wanted.code, missing=wanted),
            ]
    return None
