"""A bill without its dates is priced as a whole month. If it differs, the dates may be the reason."""

from reconcile.audit.bill.figures import BillFigures
from reconcile.audit.bill.shown import rate_bill
from reconcile.core.exact import Amount
from reconcile.core.findings import REVIEW, Finding
from reconcile.core.messages import msg
from reconcile.core.months import month_of
from reconcile.core.usage import PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.rating.case import Case
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import prorated_days
from reconcile.rating.price import Amounts, amounts_of, total_for
from reconcile.rating.rate import unknown_table
from reconcile.tariff.catalogue import TariffRef

_LONGEST_TRIED = 62


def other_days(
    library: Library, bill: BillFigures, ruling: Ruling, amounts: Amounts
) -> tuple[Amounts, list[Finding]] | None:
    period = ruling.period
    if period.known == "dates":
        return None
    if not bill.states_days and (found := days_giving(amounts.case, bill.total)):
        message = msg("finding.other-days", days=found[0], billed=bill.total, expected=amounts.total)
        return found[1], [Finding(message, "field:days", REVIEW)]
    # A real period begins in the month before, so a revision in either month may have fallen inside it.
    month = month_of(period.end)
    latest = library.catalogue.begun_by(ruling.tariff.id, month.last_day)
    if latest and not latest.monthly and latest.effective > month.shift(-1).first_day and latest.changeover:
        message = msg("finding.needs-dates", day=latest.effective, billed=bill.total, expected=amounts.total)
        return amounts, [Finding(message, "field:period", REVIEW)]
    return None


def prorated_to(library: Library, bill: Bill, tariff: TariffRef) -> tuple[int, Amounts] | None:
    """The number of days, if proration over some would give the bill's total."""
    case = rate_bill(bill, tariff, library)[1].case
    return days_giving(case, bill.total) if case and bill.period else None


def days_giving(case: Case, total: Amount | None) -> tuple[int, Amounts] | None:
    for days in range(1, _LONGEST_TRIED + 1):
        if any(prorated_days(case.edition.proration, kind, days, False) for kind in PeriodKind):
            other = case._replace(pricing=case.pricing._replace(prorated_days=days))
            if total_for(other) == total and not unknown_table(other):
                return days, amounts_of(other)
    return None
