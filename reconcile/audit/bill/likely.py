"""What a bill would come to on a tariff or in a month that is only being tried."""

from reconcile.audit.bill.options import under_any_options
from reconcile.audit.bill.shown import rate_bill
from reconcile.core.exact import Amount
from reconcile.core.months import month_of
from reconcile.core.usage import ONE_DAY
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library
from reconcile.rating.price import total_for
from reconcile.rating.rate import Rated
from reconcile.tariff.catalogue import TariffRef


def likely_total(bill: Bill, tariff: TariffRef, library: Library) -> Amount | None:
    """Return its total: proved, or on estimated prices, or under options that would give the billed one."""
    return likely_total_of(*rate_bill(bill, tariff, library), library)


def likely_total_of(bill: Bill, rated: Rated, library: Library) -> Amount | None:
    if rated.amounts:
        return rated.amounts.total
    if totals := [
        other.amounts.total for _, other in under_any_options(bill, rated, library) if other.amounts
    ]:
        return bill.total if bill.total in totals else totals[0]
    case = rated.case
    return total_for(case) if case and case.has_prices else None


def month_before(bill: Bill) -> Bill:
    """Return a bill that has only its billing month, as read in the month before that."""
    assert bill.period
    month = month_of(bill.period.end).shift(-1)
    start = month.last_day - ((bill.days or month.days) - 1) * ONE_DAY
    return bill._replace(period=bill.period._replace(start=start, end=month.last_day))
