"""Items that stand on no row of the table: a payment's, and one that only a filing still has."""

from datetime import date
from typing import cast

from reconcile.audit.refunds import Item, Kind
from reconcile.audit.results import Judgement, Result, TariffChoice
from reconcile.books.claims import Claim
from reconcile.core.exact import Amount
from reconcile.core.usage import Particulars, Period
from reconcile.intake.bills.bill import Bill, LineColumns
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.tables.reader import Layout

_BLANK = Bill._make([None] * len(Bill._fields))._replace(
    layout=Layout(EXPORT, "", "", 0, [], {}, {}, {}, {}),
    line_columns=LineColumns(()),
    particulars=Particulars(),
    figures=(),
    decimals=(),
    others=(),
    row=0,
)


def item_apart(
    kind: Kind,
    cause: str,
    who: tuple[str, str, str],
    days: tuple[date | None, date | None],
    billed: Amount,
    amount: Amount,
    department: str = "",
) -> Item:
    """Return an item on a bill that holds what a paper prints. `who` is utility, customer and name."""
    (start, end), (utility, customer, name) = days, (each or None for each in who)
    period = Period(start or end, end, known="dates" if start else "end") if end else None
    bill = _BLANK._replace(
        period=period, utility=utility, customer_id=customer, customer_name=name, total=billed
    )._replace(department=department or None)
    return Item(Result(bill, TariffChoice(period), Judgement()), kind, amount, kind == "payment", cause=cause)


def item_carried(claim: Claim) -> Item:
    who, days = (claim.utility, claim.customer, claim.name), (claim.start, claim.end)
    item = item_apart(
        cast(Kind, claim.kind), claim.cause, who, days, claim.billed, claim.amount, claim.department
    )
    return item._replace(
        proved=claim.is_proved, earlier=True, decision=claim.decision, key=claim.key, payments=claim.payments
    )
