"""Why a late charge is wrong, by the dates that its payer knows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from reconcile.audit.results import CARRIED, Result, place_of
from reconcile.audit.run import Audit
from reconcile.core.messages import Message, msg
from reconcile.report.papers.dues import Due

# For a bill, the earlier ones whose late charges it should carry.
CarriedBills = Mapping[Result, Sequence[Result]]


def carried_bills(dues: Iterable[Due], audit: Audit) -> CarriedBills:
    places = {
        due.result: dict(finding.message.arguments)["bills"]
        for due in dues
        if due.item.kind == "late"
        for finding in due.result.findings
        if finding.line == CARRIED and finding.message.key == "finding.carried"
    }
    customers = {result.bill.customer_id or "" for result in places}
    parts = (audit.history.results, audit.results) if customers else ()
    rows: dict[object, Result] = {
        place_of(row): row for part in parts for row in part.of_customers(customers)
    }
    # With no such bill, the finding has a word in place of the list.
    named = {result: own if type(own) is tuple else () for result, own in places.items()}
    return {
        result: [rows[place] for place in own] for result, own in named.items() if set(own) <= rows.keys()
    }


def late_reasons(due: Due, carried: CarriedBills) -> Iterator[Message]:
    result = due.result
    if result.own_late.billed or result.own_late.difference:
        yield from _by_dates(result)
    if result in carried:
        yield msg("letter.carried" if carried[result] else "letter.carried-none")
        for earlier in carried[result]:
            yield msg("letter.of-month", month=earlier.month)
            yield from _by_dates(earlier)


def _by_dates(result: Result) -> Iterator[Message]:
    bill, edition, due, days = result.bill, result.edition, result.due_date, result.days_late
    if bill.late_debit:
        yield msg("letter.late-debit")
    elif edition is None or due is None or days is None:
        if due or bill.due_date:
            yield msg("letter.due-on", due=due or bill.due_date)
    elif days <= 0:
        yield msg("letter.paid-in-time", due=due, paid=bill.paid_date)
    else:
        terms, amounts, yen = edition.payment, result.amounts, result.own_late.expected
        yield msg("letter.paid-late", due=due, paid=bill.paid_date, days=days)
        if days <= terms.grace_days:
            yield msg("letter.in-grace", days=terms.grace_days)
        elif amounts and terms.late_percent is not None:
            yield msg("letter.surcharge", total=amounts.total, percent=terms.late_percent, yen=yen)
        elif amounts and (percent := terms.interest_percent_per_day):
            yield msg(
                "letter.interest", base=amounts.total - amounts.tax, percent=percent, days=days, yen=yen
            )
