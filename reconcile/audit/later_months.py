"""Files of several months are checked and closed a month at a time, by leaving the later bills for later."""

from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import skip_rows
from reconcile.audit.run_month import month_of_terms
from reconcile.core.findings import SKIPPED, FindingCode, Subject
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month

LATER_MONTH = FindingCode("later-month", Subject.SUPPLY)


def read_after(rows: BillRows, through: Month) -> BillRows:
    """Return the rows that were read after this month."""
    return rows.where(rows.terms(lambda terms: (month_of_terms(terms) or through) > through))


def is_left_for_later(rows: BillRows) -> bool:
    """Tell whether these rows have bills, and all of them wait for a later month."""
    return not rows.bills() and any(rows.amounts(lambda a: a.errors and a.errors.non_record == "later"))


def skip_later(rows: BillRows, through: Month) -> list[Message]:
    """Make those bills no bills of their run, and return what to say beside its verdict."""
    later = read_after(rows, through).bills()
    skip_rows(later, "later", LATER_MONTH.finding(msg("through.later", month=through), SKIPPED))
    return [msg("through.not-run", month=through, count=len(later))] if later else []
