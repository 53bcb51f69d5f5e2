"""A contract's tables in one month: those in use, and those to tick against the utility's own notice."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.estimates.learnt import Learnt, LearntRate
from reconcile.core.exact import Amount, as_amount, signed
from reconcile.core.messages import Message, msg, say, sentences
from reconcile.intake.tariffs.note_answers import QUESTION
from reconcile.rating.case import Side
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.notices import Disputed, Unticked, for_other_months
from reconcile.tariff.terms import Edition, Rate

_BLANK_ROWS = 4


class TableRow(NamedTuple):
    name: str | None = None
    up_to: Amount | None = None
    basic: Amount | None = None
    unit: Amount | None = None
    flow_basic: Amount | None = None
    is_ticked: bool = False
    remark: str = ""
    # The usage that it begins above, where that was learnt or follows a gap.
    above: Amount | None = None
    # The user says that it is the contract's only table.
    is_flat: bool = False
    # Its tick follows from an earlier month and a figure.
    is_carried: bool = False


def stated_rows(rates: Sequence[Rate], lang: str) -> list[TableRow]:
    """Return a notice's rows. One that is not ticked has only its limit."""
    return [
        TableRow(name=rate.table, up_to=rate.up_to)
        if isinstance(rate, Unticked)
        else TableRow(
            name=rate.table,
            up_to=rate.up_to,
            basic=rate.basic,
            unit=rate.unit,
            flow_basic=rate.flow_basic,
            remark=rate.dispute.text(lang)
            if isinstance(rate, Disputed) and rate.dispute.key != QUESTION
            else "",
        )
        for rate in rates
    ]


def priced_rows(side: Side, lang: str) -> list[TableRow]:
    """Return its tables at the unit prices that bills are charged, where those are known."""
    has_prices = side.prices or not side.edition.fuel
    return [
        row._replace(unit=as_amount(rate_steps(side, rate, "").unit.amount) if has_prices else None)
        if row.basic is not None
        else row
        for rate, row in zip(side.tables, stated_rows(side.tables, lang), strict=True)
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
            above=rate.above,
        )
        for rate in learnt.rates
    ]


def rows_within(
    known: Edition, plan: str | None, moved: Amount | None, is_proved: bool, learnt: Learnt | None, lang: str
) -> list[TableRow]:
    """Return rows with the limits of tables that the user has seen: this month's, or an earlier one's.

    Tables that were learnt afresh may lack the bills of some rows, and so put their limits elsewhere.
    `moved` is how far the unit prices seem to have moved since, and `is_proved` that they are this month's.
    """
    rates = [rate for rate in known.rates if rate.plan in (None, plan)]
    rates = rates if is_proved else list(for_other_months(rates))
    if learnt and learnt.before_tax == known.tax.included:
        learnt = None
    rows = []
    for at, (rate, row) in enumerate(zip(rates, stated_rows(rates, lang), strict=True)):
        below = rates[at - 1].up_to if at else None
        if at and (_is_gap(rates[at - 1]) or _is_gap(rate)):
            row = row._replace(above=below)
        if isinstance(rate, Unticked):
            basic, unit = rate.offered
            carried = known.carried.yen if known.carried else 0
            row = row._replace(basic=basic, unit=unit and unit + carried)
        if is_proved and not isinstance(rate, Unticked):
            key = "grid.carried-row" if known.carried else "grid.ticked-before"
            rows.append(row._replace(is_ticked=True, is_carried=bool(known.carried), remark=say(key, lang)))
        elif row.unit is not None and moved is not None:
            remark = msg("grid.still-unticked") if is_proved else msg("grid.moved", yen=signed(moved))
            rows.append(row._replace(unit=row.unit + moved, remark=remark.text(lang)))
        elif learnt and (seen := _seen_within(learnt, below, rate.up_to)):
            remark = msg(f"estimate.from-{learnt.basis}", bills=seen.bills)
            row = row._replace(basic=seen.basic, unit=seen.unit, remark=remark.text(lang))
            if _is_gap(rate):
                # Nobody has said that the gap is one band.
                row = row._replace(
                    above=max(filter(None, (below, seen.above)), default=None),
                    up_to=min(filter(None, (rate.up_to, seen.up_to)), default=None),
                    remark=sentences(list(_remarks(learnt, seen)), lang),
                )
            rows.append(row)
        else:
            key = "grid.gap-row" if _is_gap(rate) else "estimate.blank-row"
            rows.append(row._replace(unit=None, remark=say(key, lang)))
    return rows


def _is_gap(rate: Rate) -> bool:
    return isinstance(rate, Unticked) and rate.offered[1] is None


def _seen_within(learnt: Learnt, above: Amount | None, up_to: Amount | None) -> LearntRate | None:
    """Return the table that was learnt from the usages of this band, if one was."""
    for rate in learnt.rates:
        middle = sum(rate.usages) / 2 if rate.usages else None
        if middle is not None and (above is None or above < middle) and (up_to is None or middle <= up_to):
            return rate
    return None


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
        yield msg("estimate.seen-only", least=rate.usages[0], greatest=rate.usages[1])
