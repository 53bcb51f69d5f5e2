"""What a table's columns mean, decided once for all its bills.

Its figures may show how a bill is printed. Where they would change what is owed, they only suggest the
answer to a question.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill.lines import disagreements
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.guesses import question
from reconcile.audit.results import Result
from reconcile.audit.tables.draft import Draft
from reconcile.audit.tables.gas_charge import (
    complete_gas_charge,
    take_out_items,
    take_out_tax_on_items,
    that_fill_the_gap,
)
from reconcile.audit.tables.item_questions import GUESSED_ITEMS
from reconcile.audit.tables.items import UNSAID, Item, Role, items_of, ruled_out
from reconcile.audit.tables.like_the_bill import with_those_like_the_bill
from reconcile.audit.tables.shares import GasCharge, shares_of
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.bill import Bill, LineColumns
from reconcile.intake.bills.columns import YES_NO, Slip
from reconcile.intake.tables.reader import Layout
from reconcile.rating.library import Library
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import tax_within
from reconcile.tariff.catalogue import TariffRef

# What a column may hold in place of what its header says.
_MAY_BE = {"adjustment_amount": "adjustment", "subsidy_amount": "subsidy", "subsidy": "subsidy_amount"}
_GROSS = "usage_before_deduction"


class Conventions(NamedTuple):
    """What was decided for a table."""

    layout: Layout
    # That of its bills as they are judged.
    line_columns: LineColumns
    # None if they are judged as they were read.
    bill_of: Callable[[Result], Bill] | None
    said: list[Message]
    items: Sequence[Item]
    # The file and the header of each column that counts in a total, or is compared with one.
    counted: frozenset[tuple[str, str]]


# By the line columns that a table's bills were read with.
ConventionsByTable = Mapping[LineColumns, Conventions]


def conventions_of(
    rows: BillRows, library: Library, contracts: ContractRegister | None
) -> ConventionsByTable:
    return {
        line_columns: _decide(Draft(own, library, contracts), line_columns)
        for line_columns, own in rows.split(rows.terms(attrgetter("line_columns"))).items()
    }


def _decide(table: Draft, as_read: LineColumns) -> Conventions:
    """Decide a table's conventions. Each is tried on the table as the earlier ones left it."""
    layout, moved = table.layout, list[Item]()
    items = with_those_like_the_bill(table, items_of(layout, as_read))
    if table.usable:
        items = _with_invoices_discounts(table, items)
        items += that_fill_the_gap(table, items, list(ruled_out(layout, as_read)))
        if layout.gives("deducted_usage") and not (layout.gives("current_index") or layout.gives(_GROSS)):
            _sub_meter(table)
        if "early_price" in layout.columns:
            _early_price(table)
        if table.has_mixed_total:
            moved += take_out_items(table, items)
        elif "total" not in layout.columns:
            take_out_tax_on_items(table, items)
        moved += complete_gas_charge(table, items)
        for key, other in _MAY_BE.items():
            if key in (keys := table.line_columns.keys) and other not in keys:
                _other_meaning(table, key, other)
    items = [i for i in items if i.figure is None or i.source in table.line_columns.keys]
    compared = (Role.PAID, Role.ASKED, Role.LIKE_THE_BILL)
    counted = [i for i in items if i.role in compared or (table.has_invoices and i.role not in UNSAID)]
    return Conventions(
        layout=layout,
        line_columns=table.line_columns,
        bill_of=table.bill_of if table.changes or table.line_columns is not as_read else None,
        said=table.said,
        items=items,
        counted=frozenset((layout.file, part.header) for i in (*moved, *counted) for part in i.parts or (i,)),
    )


def _with_invoices_discounts(table: Draft, items: list[Item]) -> list[Item]:
    """Single out the discounts that on most rows are none of the tariff's, nor the subsidy."""
    if not (table.has_mixed_total or table.has_invoices):
        return items

    def is_own(item: Item) -> bool:
        said = []
        for bill, tariff in table.sample(item.of):
            rated = rate_bill(bill, tariff, table.library)[1]
            shares = shares_of(bill, items, GasCharge(rated.ruling, rated.case, True), table.library.prices)
            said += [share.is_counted for share in shares if share.item is item]
        return 2 * sum(said) > len(said)

    return [i._replace(is_invoices_own=True) if i.role is Role.DISCOUNT and is_own(i) else i for i in items]


def _sub_meter(table: Draft) -> None:
    """Ask whether the usage is before a sub-meter's comes off, if the totals suggest that."""

    def less_sub_meter(bill: Bill, _: TariffRef | None) -> Bill:
        return bill._replace(volume=bill.volume and max(bill.volume - (bill.deducted_usage or 0), 0))

    if table.is_better(less_sub_meter, has_one := attrgetter("deducted_usage")):
        answers = [
            Answer(msg(f"items.{key}"), (MappingRow("constant", table.header("usage"), _GROSS, flag),))
            for key, flag in zip(("gross-usage", "net-usage"), YES_NO, strict=True)
        ]
        asks = msg("items.sub-meter", usage=table.header("usage"), deducted=table.header("deducted_usage"))
        table.guess(less_sub_meter, question(GUESSED_ITEMS.name, asks, answers, table.layout.scope), has_one)


def _early_price(table: Draft) -> None:
    """Take 早収料金 for the gas charge if it agrees with the tariff, and ガス料金 beside it does not."""
    at, prices = table.line_columns.keys.index("early_price"), table.library.prices

    def exchanged(bill: Bill, _: TariffRef | None) -> Bill:
        if (early := bill.figures[at]) is None or bill.slip_kind is Slip.REVERSAL:
            return bill
        return bill._replace(total=early, figures=(*bill.figures[:at], bill.total, *bill.figures[at + 1 :]))

    def is_with_tax(bill: Bill) -> bool:
        early = bill.figures[at] or 0
        return bool(early - tax_within(early, statutory_tax(prices, bill.usage.period)) == bill.total)

    if not table.is_better(exchanged):
        return
    total, early, bills = table.header("total"), table.header("early_price"), table.some_bills()
    if table.has_invoices or 2 * sum(map(is_with_tax, bills)) > len(bills):
        table.apply(exchanged, table.message("early-price", header=early))
    elif table.layout.ranks["total"] >= 0:  # The mapping has not named the gas charge.
        answers = [
            Answer(
                msg("items.is-gas-charge", header=gas),
                (MappingRow("column", gas, "total"), MappingRow("column", other, "early_price")),
            )
            for gas, other in ((early, total), (total, early))
        ]
        asks = msg("items.which-total", total=total, early=early)
        table.guess(exchanged, question(GUESSED_ITEMS.name, asks, answers, table.layout.scope))


def _other_meaning(table: Draft, key: str, other: str) -> None:
    """Read a column per m³ in place of yen, or the reverse, if that ends most objections to it."""
    line_columns = table.line_columns
    renamed = replace(line_columns, keys=tuple(other if name == key else name for name in line_columns.keys))
    at = line_columns.keys.index(key)
    rated = [rate_bill(bill, tariff, table.library) for bill, tariff in table.sample(lambda b: b.figures[at])]

    def objections(way: LineColumns) -> int:
        subsidy_in = table.library.prices.likely_subsidy_in
        return sum(
            finding.line in (key, other)
            for bill, (ruling, _, amounts, _) in rated
            if amounts
            for finding in disagreements(
                bill._replace(line_columns=way), amounts, subsidy_in(ruling.reading_month)
            )
        )

    if (now := objections(line_columns)) and 2 * objections(renamed) < now:
        table.line_columns = renamed
        table.said.append(table.message("column", header=table.header(key), field=msg(f"field.{other}")))
