"""Bills that differ from the estimate together: they share a mistake, or our figures are out of date.

Their agreeing with each other clears none of them. Other evidence decides whether they are flagged.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction

from reconcile.audit.causes.mistake import shared_cause
from reconcile.audit.estimates.common_mistake import common_mistake
from reconcile.audit.estimates.flags import Flags, reason
from reconcile.audit.estimates.peers import NEAR_YEN
from reconcile.audit.estimates.shared_price import Billed, Shared
from reconcile.audit.estimates.tariff_month import LEAST_BILLS, TariffMonth
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, outlier
from reconcile.core.exact import magnitude
from reconcile.core.findings import HEADLINE, REVIEW, UNVERIFIABLE, Basis, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.rating.price import amounts_of
from reconcile.tariff.prices import Prices

_MONTHS_AROUND = 2


def judge_together(
    month: TariffMonth,
    bills: list[Billed],
    is_excused: bool,
    agreeing: Collection[Month],
    flags: Flags,
    prices: Prices,
) -> tuple[Shared, Basis]:
    """Judge the bills, and return the price to offer for ticking. `agreeing` months bear the estimate out."""
    ours, found, learnt = month.on_estimate, flags.found, None if month.holds else month.learnt
    assert ours
    reading_month = month.ruling.reading_month
    mistake = None if month.holds else common_mistake(month.counts, month.pricing, reading_month, prices)
    if mistake and not ours.agreeing and mistake.rung in ours.ladder.rungs:
        ours = ours._replace(likeliest=mistake.rung)
    near = {m.month for m in flags.months if m.on_estimate}.union(agreeing) - {month.month}
    near = {other for other in near if abs(other.since(month.month)) <= _MONTHS_AROUND}
    if _is_borne_out(month, set(agreeing) - {month.month}, near):
        evidence = "months-agree"
    elif not is_excused and ours.agreeing:
        evidence = "bills-agree"
    elif (mistake and mistake.is_sure) or _are_too_few_to_doubt(month, ours, near, prices):
        evidence = "see-notice"
    else:
        evidence = ""
    strays = {b for b in bills if b not in mistake.bills} if mistake and evidence else set()
    strays |= _strays(bills, ours, learnt) if learnt else set()
    for billed in filter(strays.__contains__, bills):
        against = (learnt, Basis.PEERS) if learnt and not evidence else (ours, Basis.ESTIMATE)
        flags.alone(month, billed, *against)
    # Over- and undercharges take different decisions.
    for way, is_higher in (("higher", True), ("lower", False)):
        group = [b for b in bills if b not in strays and (b.total > ours.total(b)) == is_higher]
        count = sum(month.counts[billed] for billed in group)
        if count == 1 and evidence:
            flags.alone(month, group[0], ours, Basis.ESTIMATE)
        elif group:
            said = _said(month, group, ours, learnt, way, evidence or "open")
            if evidence:
                _flag(month, group, ours, said, mistake.code if mistake else "", flags)
                continue
            shared = Finding(said, OFF_ESTIMATE, UNVERIFIABLE, basis=Basis.PEERS if count > 1 else None)
            for billed in group:
                own = Finding(msg("majority.estimated", total=ours.total(billed)))
                # Only outside the attested months can the tables have been revised.
                add = found.add if learnt or month.is_attested else found.ask_tables
                add(month.bills[billed], shared._replace(order=HEADLINE), own)
            found.doubted[month.pricing.side.edition.title].add(month.month)
    return (learnt, Basis.PEERS) if learnt and not evidence else (ours, Basis.ESTIMATE)


def _is_borne_out(month: TariffMonth, agreeing: set[Month], near: set[Month]) -> bool:
    """A revision lasts, and an attested month has had none."""
    if agreeing and (month.is_attested or min(agreeing) < month.month < max(agreeing)):
        return True
    return 2 * len(near & agreeing) > len(near)


def _are_too_few_to_doubt(month: TariffMonth, ours: Shared, near: set[Month], prices: Prices) -> bool:
    """Return whether one or two bills, on no common price, count for less than our figures."""
    if ours.telling >= LEAST_BILLS or (month.on_any_adjustment and month.on_any_adjustment.agreeing > 1):
        return False
    # No revision changes a bill by a quarter.
    if all(4 * magnitude(b.total - ours.total(b)) > ours.total(b) for b in ours.misfits):
        return True
    grant = month.pricing.side.subsidy
    is_unconfirmed = grant and grant.month and prices.subsidy_in(grant.month) is None
    return month.is_attested and not near and not is_unconfirmed


def _strays(bills: Sequence[Billed], ours: Shared, learnt: Shared) -> set[Billed]:
    """Return those with a fault of their own. A shared one may move each table by another amount."""
    largest = {learnt.table(b): b.case.volume for b in sorted(bills, key=_volume) if learnt.fits[b]}

    def is_stray(billed: Billed) -> bool:
        shared = learnt.total(billed)
        # A much smaller bill hides, in its rounding, what would show on this one.
        has_peer = 2 * largest.get(learnt.table(billed), -1) >= billed.case.volume
        room = NEAR_YEN if has_peer else max(NEAR_YEN, magnitude(shared - ours.total(billed)))
        return magnitude(billed.total - shared) > room

    return set(filter(is_stray, bills))


def _volume(billed: Billed) -> Fraction:
    return Fraction(billed.case.volume)


def _said(
    month: TariffMonth, group: Sequence[Billed], ours: Shared, learnt: Shared | None, way: str, evidence: str
) -> Message:
    """Return the one sentence for all the group."""
    by: Message | str = ""
    if learnt and all(learnt.fits[billed] for billed in group):
        shown, estimated = (amounts_of(price.case(max(group, key=_volume))) for price in (learnt, ours))
        gap = Fraction(shown.unit_price) - Fraction(estimated.unit_price)
        by = msg("majority.by", yen=f"{float(abs(gap)):,.2f}")
    title, why = month.pricing.side.edition.title, msg(f"majority.{evidence}")
    return msg(f"majority.{way}", tariff=title, month=month.month, by=by, why=why)


def _flag(
    month: TariffMonth, group: list[Billed], ours: Shared, said: Message, code: str, flags: Flags
) -> None:
    """Flag the bills as one finding, with a cause only if it gives every one of them."""
    if not code:
        each = (flags.causes(flags.found.first(month.bills[b]), month, ours.case(b)) for b in group)
        codes = [cause.code for cause in next(each)]
        while codes and (causes := next(each, None)):
            codes = [cause.code for cause in causes if cause.code in codes]
        code = codes[0] if codes else ""
    shared = Finding(said, OFF_ESTIMATE, REVIEW)
    for billed in group:
        why = reason(ours, Basis.ESTIMATE, billed, "against")
        flag = outlier(why, billed.total, ours.total(billed), Basis.ESTIMATE)
        own = (flag, shared_cause(code)) if code else (flag._replace(code=OFF_ESTIMATE),)
        flags.found.add(month.bills[billed], *own, shared)
