"""From last year's bill to this year's, changing one thing at a time: volume, fuel, subsidy, revision."""

from functools import lru_cache
from typing import NamedTuple

from reconcile.analysis.learnt_rates import is_on_learnt_tables, without_ticks
from reconcile.analysis.prices import Price, own_price, price_of, weakest
from reconcile.audit.results import Result
from reconcile.core.exact import Amount
from reconcile.core.findings import Basis
from reconcile.core.messages import Message, msg
from reconcile.rating.case import Case, Grant, Pricing, Side
from reconcile.rating.changes import UNSURE
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import total_for
from reconcile.rating.rate import case_of, rate
from reconcile.tariff.fields import varied
from reconcile.tariff.notices import Unticked
from reconcile.tariff.prices import Adjustment, Window


class Stages(NamedTuple):
    """This year's usage, priced four times. Each total adds one change to those before it."""

    volume: Amount
    fuel: Amount
    subsidy: Amount
    revision: Amount
    basis: Basis
    remarks: tuple[Message, ...]


def stages(prior: Result, before: Price, current: Result, now: Price, library: Library) -> Stages:
    """All on last year's contract and its figures. A change of those is none of the four."""
    then, today, old = prior.ruling, current.ruling, before.amounts.case.pricing
    assert then and today
    usage = current.bill.usage._replace(particulars=prior.bill.particulars)
    remarks: list[Message] = []
    if then.tariff != today.tariff:
        remarks.append(msg("trend.switched"))

    def total(pricing: Pricing) -> Amount | None:
        case = case_of(pricing, usage.volume, usage.particulars, today.days, today.reading_month)
        return total_for(case) if isinstance(case, Case) else None

    # The days belong with the volume. A split period has its own, which its two sides share.
    old = old if old.split else old._replace(prorated_days=now.amounts.case.pricing.prorated_days)
    volume = total(old)
    is_learnt = is_on_learnt_tables(prior) or is_on_learnt_tables(current)
    if volume is None and (unticked := without_ticks(prior.bill.usage, then.tariff, library)):
        old = unticked.amounts.case.pricing._replace(prorated_days=old.prorated_days)
        volume, is_learnt = total(old), is_learnt or unticked.basis is Basis.PEERS
        before = before._replace(basis=unticked.basis)

    def as_learnt(volume: Amount) -> Stages:
        whole = now.amounts.total
        return Stages(volume, whole, whole, whole, Basis.PEERS, (msg("trend.learnt"),))

    if volume is not None and is_learnt and then.tariff == today.tariff:
        return as_learnt(volume)
    rated = rate(usage, then.tariff, library)
    unchanged = price_of(rated)
    if volume is None or isinstance(unchanged, Message):
        if then.tariff != today.tariff or volume is None:
            volume = before.amounts.total if volume is None else volume
            remarks.append(msg("trend.rest-not-split"))
            return Stages(volume, volume, volume, volume, weakest((before.basis, now.basis)), tuple(remarks))
        unchanged = now  # This year's edition needs a figure that last year's bill did not have.
    # What the bills show of this year's unit price, beyond our estimate of it, is part of the fuel.
    ours = now if unchanged is now else own_price(current)
    beyond = now.amounts.total - ours.amounts.total if isinstance(ours, Price) else 0
    new = unchanged.amounts.case.pricing.side
    moved = [_moved(side, then, new, rated.ruling, library) for side in old.sides]
    fuel = total(_with_sides(old, [step.fuel for step in moved]))
    subsidy = total(_with_sides(old, [step.subsidy for step in moved]))
    is_unsplit = fuel is None or any(msg("trend.fuel-in-revision") in step.remarks for step in moved)
    if is_unsplit and then.tariff == today.tariff and Unticked in map(type, (*old.side.tables, *new.tables)):
        # The limits of rows that were learnt differ with the bills, and are no sign of a revision.
        return as_learnt(volume)
    if fuel is None or subsidy is None:
        fuel = subsidy = volume
        remarks.append(msg("trend.fuel-in-revision"))
    remarks += dict.fromkeys(remark for step in moved for remark in step.remarks)
    basis = weakest((before.basis, now.basis, unchanged.basis, *(step.basis for step in moved)))
    revision = unchanged.amounts.total
    return Stages(volume, fuel + beyond, subsidy + beyond, revision + beyond, basis, tuple(remarks))


def _with_sides(pricing: Pricing, sides: list[Side]) -> Pricing:
    return pricing._replace(side=sides[-1], split=pricing.split and pricing.split._replace(old=sides[0]))


class _Moved(NamedTuple):
    """Last year's terms at this year's fuel prices; and then with this year's subsidy too."""

    fuel: Side
    subsidy: Side
    basis: Basis
    remarks: tuple[Message, ...]


@lru_cache(maxsize=20_000)
def _moved(old: Side, then: Ruling, new: Side, today: Ruling, library: Library) -> _Moved:
    if old.edition.monthly or new.edition.monthly:
        side, remarks = _at_noticed_prices(old, new)
    else:
        side, remarks = _at_import_prices(old, new, today, library)
    held_then, held_now = _held(old, then, library), _held(new, today, library)
    if side is old:
        held_then = held_now = 0
    elif held_then is None or held_now is None:
        held_then, held_now, remarks = 0, 0, (*remarks, msg("trend.subsidy-in-fuel"))
    was, is_now = held_then + _yen(old.subsidy), held_now + _yen(new.subsidy)
    return _Moved(
        side._replace(subsidy=_grant(was - held_now)),
        side._replace(subsidy=_grant(is_now - held_now)),
        Basis.ESTIMATE if remarks and remarks != (msg("trend.subsidy-in-fuel"),) else Basis.TARIFF,
        remarks,
    )


def _at_import_prices(
    old: Side, new: Side, today: Ruling, library: Library
) -> tuple[Side, tuple[Message, ...]]:
    if old.edition is new.edition:
        return old._replace(prices=new.prices, cap=new.cap), ()
    if old.edition.fuel is None:
        return old, ()
    side, _ = library.side(
        old.edition, today.tariff.plan, today.price_month, today.reading_month, today.annual
    )
    if side.prices is None:
        return old, (msg("trend.fuel-in-revision"),)
    # A published adjustment starts again from a revision's new base price.
    remarks = (msg("trend.revision-in-fuel"),) if isinstance(side.prices, Adjustment) else ()
    return old._replace(prices=side.prices, cap=side.cap), remarks


def _at_noticed_prices(old: Side, new: Side) -> tuple[Side, tuple[Message, ...]]:
    """A notice does not show its base prices, so all of a unit price's move counts as fuel."""
    shapes = [
        ([table.up_to for table in side.tables], side.edition.tax.percent, side.edition.tax.included)
        for side in (old, new)
    ]
    if shapes[0] != shapes[1]:
        return old, (msg("trend.fuel-in-revision"),)
    pairs = list(zip(old.tables, new.tables, strict=True))
    tables = tuple(
        now if isinstance(now, UNSURE) else was.model_copy(update={"unit": now.unit}) for was, now in pairs
    )
    editions = {side.edition.under_notice or side.edition for side in (old, new)}
    known = [pair for pair in pairs if not any(isinstance(table, UNSURE) for table in pair)]
    revised = len(editions) > 1 or any(was.basic != now.basic for was, now in known)
    return new._replace(tables=tables, rules=old.rules), (msg("trend.revision-in-fuel"),) * revised


def _held(side: Side, ruling: Ruling, library: Library) -> Amount | None:
    """The subsidy that is inside a side's prices, in yen per m³. None if there may be one of unknown size."""
    prices, edition = side.prices, side.edition
    if isinstance(prices, Window) and prices.lowered_for:
        return prices.lowered_for
    if not (edition.subsidy.included or (isinstance(prices, Adjustment) and prices.holds_subsidy)):
        return 0
    stated = varied(edition, subsidy=varied(edition.subsidy, included=False), fuel=None)
    apart, _ = library.side(
        stated, ruling.tariff.plan, ruling.price_month, ruling.reading_month, ruling.annual
    )
    if apart.subsidy:
        return apart.subsidy.yen
    national = library.prices.subsidy_in(ruling.reading_month)
    takes_part = edition.subsidy.national or library.assumptions.value("subsidy") == "national"
    return 0 if national == 0 or (takes_part and national) else None


def _yen(grant: Grant | None) -> Amount:
    return grant.yen if grant else 0


def _grant(yen: Amount) -> Grant | None:
    return Grant(yen) if yen else None
