"""The discounts that an invoice takes off after its gas charge, and that the rates do not know."""

import re

from reconcile.audit.results import Result
from reconcile.audit.tables.items import Item, Role, items_of
from reconcile.audit.tables.shares import GasCharge, counted_sum, shares_of
from reconcile.core.exact import Amount
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.tariff.prices import Prices

_OF_OTHER_GOODS = re.compile(
    "^(?:リース|レンタル|器具|機器|工事|修理|電気|電力|灯油|水道)(?!.*(?:セット|ガス))"
)


def is_on_gas(item: Item) -> bool:
    """Tell whether it lowers the price of the gas. Points and refunds only pay for it."""
    return item.role is Role.DISCOUNT and not _OF_OTHER_GOODS.match(item.header)


def own_discount(row: Result, prices: Prices) -> Amount:
    """Return the yen by which the gas was billed for less than its gas charge."""
    bill = row.bill
    asked = bill.stated_total if bill.line_columns.mixed_total else bill.invoice_total
    if asked == bill.total or bill.total is None or bill.slip_kind in NO_BILLS:
        return 0
    if asked is None and not bill.layout.gives("invoice_total"):
        return 0
    items = items_of(bill.layout, bill.line_columns)
    if not (discounts := list(filter(is_on_gas, items))):
        return 0
    rated = row.rated
    is_right = bool(rated and rated.amounts and rated.amounts.total == bill.total)
    gas = GasCharge(rated.ruling, rated.case, is_right) if rated else GasCharge()
    shares = shares_of(bill, items, gas, prices)
    shown = [share for share in shares if share.item in discounts]
    if asked is not None:
        # What the invoice asks for shows whether they were taken off, whatever the rates say.
        taken = bill.total + counted_sum([s for s in shares if s not in shown]) - asked
        # A 値引 that was taken out of a lone total is no longer among the bill's figures.
        is_apart = (
            bill.line_columns.mixed_total
            and taken > 0
            and any(
                item.source == "discount" and "値引" in item.header and not item.of(bill)
                for item in discounts
            )
        )
        if is_apart or taken in (0, -sum(share.yen for share in shown)):
            return taken
    return -counted_sum(shown)
