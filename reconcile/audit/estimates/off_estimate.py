"""Bills that differ from the estimate together: they share a mistake, or our figures are out of date.

Their agreeing with each other clears none of them. Other evidence decides whether they are flagged.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from reconcile.audit.causes.mistake import shared_cause
from reconcile.audit.estimates.common_mistake import CommonMistake, common_mistake
from reconcile.audit.estimates.flags import Flags, reason
from reconcile.audit.estimates.peers import NEAR_YEN
from reconcile.audit.estimates.shared_price import Billed, Shared
from reconcile.audit.estimates.tariff_month import LEAST_BILLS, TariffMonth
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, Estimates, outlier
from reconcile.core.exact import magnitude
from reconcile.core.findings import HEADLINE, LIKELIEST, REVIEW, UNVERIFIABLE, Basis, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.rating.price import amounts_of
from reconcile.tariff.prices import Prices

_MONTHS_AROUND = 2


class Difference(NamedTuple):
    """The bills of a month that differ from the estimate together."""

    month: TariffMonth
    ours: Shared
    bills: list[Billed]
    # A small discount or a revised table may explain most of them.
    is_excused: bool


def judge_together(
    difference: Difference, agreeing: Collection[Month], flags: Flags, prices: Prices
) -> tuple[Shared, Basis]:
    """Judge the bills, and return the price to offer for ticking. `agreeing` months bear the estimate out."""
    month, ours, bills, _ = difference
    learnt, mistake = None, None
    if not month.holds:
        learnt = month.learnt
        mistake = common_mistake(month.counts, month.pricing, month.ruling.reading_month, prices)
    if mistake and not ours.agreeing and mistake.rung in ours.ladder.rungs:
        ours = ours._replace(likeliest=mistake.rung)
    evidence = _evidence(difference, mistake, set(agreeing) - {month.month}, flags.months, prices)
    likeliest = (learnt, Basis.PEERS) if learnt and not evidence else (ours, Basis.ESTIMATE)
    strays = set(bills) - mistake.bills if mistake and evidence else set()
    strays |= _strays(bills, ours, learnt) if learnt else set()
    for billed in filter(strays.__contains__, bills):
        flags.alone(month, billed, *likeliest)
    # Over- and undercharges take different decisions.
    for way, is_higher in (("higher", True), ("lower", False)):
        if group := [b for b in bills if b not in strays and (b.total > ours.total(b)) == is_higher]:
            said = _said(month, group, ours, learnt, way, evidence or "open")
            if not evidence:
                _leave_open(month, group, ours, said, flags.found)
            elif len(group) == month.counts[group[0]] == 1:
                flags.alone(month, group[0], ours, Basis.ESTIMATE)
            else:
                _flag(month, group, ours, said, mistake, flags)
    return likeliest


def _evidence(
    difference: Difference,
    mistake: CommonMistake | None,
    agreeing: set[Month],
    months: Sequence[TariffMonth],
    prices: Prices,
) -> str | None:
    """Return what speaks for our figures against the bills, as the key of a message."""
    month, ours = difference.month, difference.ours
    known = agreeing.union(other.month for other in months if other.on_estimate)
    near = {other for other in known if 0 < abs(other.since(month.month)) <= _MONTHS_AROUND}
    # A revision lasts, and an attested month has had none.
    is_no_revision = agreeing and (month.is_attested or min(agreeing) < month.month < max(agreeing))
    if is_no_revision or 2 * len(near & agreeing) > len(near):
        return "months-agree"
    if ours.agreeing and not difference.is_excused:
        return "bills-agree"
    is_sure = (mistake and mistake.is_sure) or _are_too_few_to_doubt(month, ours, near, prices)
    return "see-notice" if is_sure else None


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


def _leave_open(
    month: TariffMonth, group: list[Billed], ours: Shared, said: Message, found: Estimates
) -> None:
    basis = Basis.PEERS if month.counts.total() > 1 else None
    shared = Finding(said, OFF_ESTIMATE, UNVERIFIABLE, basis=basis, order=HEADLINE)
    # Only outside the attested months can the tables have been revised.
    add = found.add if month.is_attested or (month.learnt and not month.holds) else found.ask_tables
    for billed in group:
        add(
            month.bills[billed],
            shared,
            Finding(msg("majority.estimated", total=ours.total(billed)), order=HEADLINE),
        )
    found.doubted[month.pricing.side.edition.title].add(month.month)


def _flag(
    month: TariffMonth,
    group: list[Billed],
    ours: Shared,
    said: Message,
    mistake: CommonMistake | None,
    flags: Flags,
) -> None:
    """Flag the bills as one finding, with a cause only if it gives every one of them."""
    cause = shared_cause(mistake.code) if mistake else flags.common_cause(month, group, ours)
    shared = Finding(said, OFF_ESTIMATE, REVIEW, order=LIKELIEST)
    for billed in group:
        why = reason(ours, Basis.ESTIMATE, billed, "against")
        flag = outlier(why, billed.total, ours.total(billed), Basis.ESTIMATE)
        own = (flag, cause) if cause else (flag._replace(code=OFF_ESTIMATE),)
        flags.found.add(month.bills[billed], *own, shared)
