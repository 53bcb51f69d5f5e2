"""What each of a row's items adds to its gas charge, or takes off it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from reconcile.audit.bill.discounts import are_within, discounts_within
from reconcile.audit.bill.shown import columns_under, line_key
from reconcile.audit.tables.items import UNSAID, Item, Role
from reconcile.core.exact import Amount, magnitude
from reconcile.intake.bills.bill import Bill
from reconcile.rating.case import Case
from reconcile.rating.library import Ruling
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import amounts_of, tax_upon
from reconcile.tariff.prices import Prices

_NO_SHARE = (Role.PAID, Role.ASKED, Role.LIKE_THE_BILL)
_MOST_TURNED = 4


class Share(NamedTuple):
    item: Item
    yen: Amount
    is_counted: bool = True
    # False where the invoice is right either way, or nothing can tell.
    is_certain: bool = True


class GasCharge(NamedTuple):
    """What is known of a row's gas charge, which may hold some of its items."""

    ruling: Ruling | None = None
    case: Case | None = None
    # It is proved, and was billed so.
    is_right: bool = False


def shares_of(bill: Bill, items: Sequence[Item], gas: GasCharge, prices: Prices) -> list[Share]:
    """Return a share for each item that the row fills in."""
    filled = [(item, yen) for item in items if item.role not in _NO_SHARE and (yen := item.of(bill))]
    if not filled:
        return []
    lines = _lines_of_the_tariff(bill, gas.ruling)
    shares, discounts = _tax_beyond_gas(bill, items, prices), []
    is_tax_apart = bool(shares)
    for item, yen in filled:
        if item.role is Role.GAS_LINE or (lines and line_key(item.header) in lines and not item.is_mapped):
            shares.append(Share(item, yen, is_counted=False, is_certain=gas.is_right))
        elif item.role is Role.DISCOUNT:
            discounts.append(Share(item, yen))
        elif item.role is Role.OPTIONAL:
            shares.append(Share(item, yen, is_counted=False, is_certain=False))
        elif item.role in UNSAID:
            shares.append(Share(item, yen, is_counted=False))
        else:
            if item.is_before_tax and bill.period and not is_tax_apart:
                yen += tax_upon(yen, statutory_tax(prices, bill.period))
            # With no price to go by, a late charge or a settlement may be in the gas charge's column.
            shares.append(Share(item, yen, is_certain=gas.is_right or isinstance(item.source, int)))
    return [*shares, *_discounts(discounts, bill.total or 0, gas, prices)] if discounts else shares


def _lines_of_the_tariff(bill: Bill, ruling: Ruling | None) -> set[str]:
    """Return the keys of the columns that are its lines and quantities. An unconfirmed one prices nothing."""
    if ruling is None or ruling.pricing is None:
        return set()
    columns = columns_under(bill, ruling.pricing)
    if not (columns.lines or columns.quantities):
        return set()
    lines = (key for key, (_, rule, _) in columns.lines.items() if not getattr(rule, "unconfirmed", False))
    return {*lines, *(line_key(bill.line_columns.other_keys[at]) for at in columns.quantities.values())}


def _discounts(shown: list[Share], total: Amount, gas: GasCharge, prices: Prices) -> Iterator[Share]:
    """Yield the discounts, with those that the gas charge holds left uncounted."""
    if not (gas.ruling and gas.case and gas.case.has_prices):
        yield from (share._replace(is_counted=False, is_certain=False) for share in shown)
        return
    within = discounts_within(gas.case, prices.likely_subsidy_in(gas.ruling.reading_month))
    amounts = amounts_of(gas.case)
    for share, is_within in zip(shown, are_within([-s.yen for s in shown], within), strict=True):
        item = share.item
        if (is_within and not item.is_invoices_own) or (within and item.source == "subsidy_amount"):
            yield share._replace(is_counted=False, is_certain=gas.is_right)
        elif amounts.figures["discount"]:
            # It may be the tariff's discount, misprinted. Our own column is then a finding by itself.
            is_ours = item.source == "discount"
            yield share._replace(
                is_counted=item.is_invoices_own or not is_ours, is_certain=gas.is_right and not is_ours
            )
        else:
            # A gas charge that is short by about as much has had it taken off already.
            yield share._replace(is_certain=gas.is_right or 2 * (total - amounts.total) > share.yen)


def counted_sum(shares: Sequence[Share]) -> Amount:
    return sum([share.yen for share in shares if share.is_counted])


def nearest_sum(shares: list[Share], yen: Amount) -> list[Share]:
    """Return the shares, with those that may count or not chosen so that they come nearest to an amount."""
    gap = yen - counted_sum(shares)
    if not gap:
        return shares
    moves: defaultdict[Item, Amount] = defaultdict(int)
    for share in shares:
        if not share.is_certain:
            moves[share.item] += -share.yen if share.is_counted else share.yen
    choices = (chosen for size in range(_MOST_TURNED + 1) for chosen in combinations(moves, size))
    turned = min(choices, key=lambda chosen: magnitude(gap - sum(moves[item] for item in chosen)))
    return [
        s._replace(is_counted=not s.is_counted) if s.item in turned and not s.is_certain else s
        for s in shares
    ]


def tax_on_items(bill: Bill, before_tax: Amount, items: Sequence[Item], percent: Amount) -> Amount:
    """Return what a tax shown apart has beyond that on the gas, if it is the tax on the other items too."""
    if not (taxed := sum([item.of(bill) for item in items if item.is_taxed])):
        return 0
    on_gas, tax = tax_upon(before_tax, percent), bill.lines.get("tax", 0)
    is_on_all = tax in (tax_upon(before_tax + taxed, percent), on_gas + tax_upon(taxed, percent))
    return tax - on_gas if is_on_all else 0


def _tax_beyond_gas(bill: Bill, items: Sequence[Item], prices: Prices) -> list[Share]:
    """Return the tax on the items, for a bill whose gas charge was put together without it."""
    if bill.total == bill.stated_total or not bill.period or "tax" not in bill.layout.columns:
        return []
    before_tax = bill.lines.get("total_before_tax", bill.stated_total or 0)
    percent = statutory_tax(prices, bill.period)
    if bill.total != before_tax + tax_upon(before_tax, percent):
        return []
    tax = Item(
        header=bill.layout.header_of("tax"), source="tax", role=Role.ADDED, column=bill.layout.columns["tax"]
    )
    return [Share(tax, yen)] if (yen := tax_on_items(bill, before_tax, items, percent)) else []
