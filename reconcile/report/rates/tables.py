"""A contract's tables in one month: those in use, and those to tick against the utility's own notice."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.estimates.learnt import Learnt, LearntRate
from reconcile.core.exact import Amount, as_amount
from reconcile.core.messages import Message, msg, say, sentences
from reconcile.rating.case import Side
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.notices import Unticked
from reconcile.tariff.terms import Rate

_BLANK_ROWS = 4


class TableRow(NamedTuple):
    name: str | None = None
    up_to: Amount | None = None
    basic: Amount | None = None
    unit: Amount | None = None
    flow_basic: Amount | None = None
    is_ticked: bool = False
    remark: str = ""


def stated_rows(rates: Sequence[Rate]) -> list[TableRow]:
    """Return a notice's rows. One that is not ticked has only its limit."""
    return [
        TableRow(name=rate.table, up_to=rate.up_to)
        if isinstance(rate, Unticked)
        else TableRow(rate.table, rate.up_to, rate.basic, rate.unit, rate.flow_basic)
        for rate in rates
    ]


def priced_rows(side: Side) -> list[TableRow]:
    """Return its tables at the unit prices that bills are charged, where those are known."""
    has_prices = side.prices or not side.edition.fuel
    return [
        row._replace(unit=as_amount(rate_steps(side, rate, "").unit.amount) if has_prices else None)
        if row.basic is not None
        else row
        for rate, row in zip(side.tables, stated_rows(side.tables), strict=True)
    ]


def learnt_rows(learnt: Learnt, lang: str) -> list[TableRow]:
    return [
        TableRow(
            name=rate.table,
            up_to=rate.up_to,
            basic=rate.basic,
            unit=rate.unit,
            flow_basic=rate.flow_basic,
            remark=sentences(list(_remarks(learnt, rate)), lang),
        )
        for rate in learnt.rates
    ]


def rows_to_finish(rates: Sequence[Rate], lang: str) -> list[TableRow]:
    """Return a partly ticked notice as it was offered.

    Tables that were learnt afresh would lack the bills of the ticked rows, and so put their limits elsewhere.
    """
    return [
        row._replace(basic=rate.offered[0], unit=rate.offered[1], remark=say("grid.still-unticked", lang))
        if isinstance(rate, Unticked)
        else row._replace(is_ticked=True, remark=say("grid.ticked-before", lang))
        for rate, row in zip(rates, stated_rows(rates), strict=True)
    ]


def blank_rows(known: Sequence[TableRow], lang: str) -> list[TableRow]:
    """Return rows to type a notice into, with whatever is known of its tables."""
    first, *others = known or [TableRow()] * _BLANK_ROWS
    return [first._replace(remark=say("grid.type-the-notice", lang)), *others]


def _remarks(month: Learnt, rate: LearntRate) -> Iterator[Message]:
    if rate.unit is None:
        yield msg("estimate.blank-row")
        return
    if month.is_off_estimate:
        yield msg("estimate.off-estimate")
    yield msg(f"estimate.from-{month.basis}", bills=rate.bills) if rate.bills else msg("estimate.no-bills")
    if rate.units and rate.units[0] != rate.units[1]:
        yield msg("estimate.unit-range", low=f"{rate.units[0]:,.2f}", high=f"{rate.units[1]:,.2f}")
    if rate.usages:
        key = "estimate.top-table" if rate.up_to is None else "estimate.roughly"
        yield msg(key, least=rate.usages[0], greatest=rate.usages[1])
