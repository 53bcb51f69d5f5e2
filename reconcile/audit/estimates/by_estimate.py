"""Bills whose tables we have, but not for certain the month's unit prices."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from reconcile.audit.bill.figures import bill_figures
from reconcile.audit.bill.undated import days_giving
from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.causes.lines import line_mistakes
from reconcile.audit.causes.mistake import LearntChange, likely_cause, shared_cause
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.estimates.alike import Miss, with_small_discount
from reconcile.audit.estimates.common_mistake import CommonMistake
from reconcile.audit.estimates.learnt_prices import learnt_prices
from reconcile.audit.estimates.shared_price import Billed, Shared
from reconcile.audit.estimates.tariff_month import LEAST_BILLS, Choice, TariffMonth, tariff_months
from reconcile.audit.estimates.verdicts import (
    WITH_ESTIMATE,
    AlikeBills,
    Estimates,
    lacks_days,
    no_bills,
    other_days,
    outlier,
    plausible,
)
from reconcile.audit.results import Result
from reconcile.core.exact import as_amount, magnitude
from reconcile.core.findings import LIKELIEST, Basis, Finding
from reconcile.core.messages import Message, msg
from reconcile.rating.case import Case, Grant
from reconcile.rating.library import Library
from reconcile.rating.price import amounts_of, total_for
from reconcile.tariff.terms import Rate

_TIED = Finding(msg("estimate.tied"))
_ALIKE = Finding(msg("estimate.alike"))


class _Settled(NamedTuple):
    of: TariffMonth
    shared: Shared
    basis: Basis
    mistake: CommonMistake | None
    doubt: Finding | None

    @property
    def misfits(self) -> list[Billed]:
        return [billed for billed, fits in self.shared.fits.items() if fits is False]


def judge_by_unit_price(
    results: Iterable[Result], proved: Mapping[str, int], library: Library, found: Estimates
) -> AlikeBills:
    """Return the bills that put our tables in doubt. `proved` counts the months proved right, by tariff."""
    replayer, left = Replayer(library), no_bills()
    for months in tariff_months(results, library.prices):
        right = proved.get(months[0].ruling.tariff.id, 0)
        choices = {month: month.settle(months, right, library.prices) for month in months}
        settled = [_Settled(month, *choice) for month, choice in choices.items() if choice]
        usual = [this for this in settled if not (this.mistake or this.doubt)]
        revised, discounted = _revised_tables(usual), _discounted(usual)
        for month in (month for month in months if not choices[month]):
            for billed, alike in month.bills.items():
                left += alike
                if month.estimate_allows(billed):
                    found.spared.update(alike)
        own = {month for month in months if found.concerns(month.bills.values())}
        for this in (this for this in settled if this.of in own):
            for billed, alike in this.of.bills.items():
                fits = this.shared.fits[billed]
                if fits:
                    found.add(
                        alike, plausible(_reason(this, billed, "agrees-with"), billed.total, this.basis)
                    )
                elif fits is None:
                    found.add(alike, _TIED)
                elif (this.mistake or this.basis is Basis.PEERS) and this.of.estimate_allows(billed):
                    found.add(alike, WITH_ESTIMATE)
                elif excuse := _unconfirmed_discount(this, billed) or this.doubt:
                    found.add(alike, excuse)
                elif (this.of, billed) in discounted:
                    found.add(alike, _ALIKE)
                elif not this.of.is_attested and not this.mistake and this.shared.table(billed) in revised:
                    left += alike
                elif not _has_wider_subsidy(this, billed, library):
                    for result in found.results([p for p in alike if p < found.witnesses_from]):
                        found.add([result.position], *_flagged(result, billed, this, settled, replayer))
            found.learnt += learnt_prices(this.of, this.shared, this.basis, found, library.catalogue)
        found.doubts += _doubts({month: choices[month] for month in months if month in own})
    return left


def _doubts(choices: dict[TariffMonth, Choice | None]) -> Iterator[Message]:
    """Once for a tariff."""
    doubted = {
        this.month: this.pricing.side.edition.title
        for this, choice in choices.items()
        if this.on_estimate
        and not this.bears_out_estimate
        and (choice is None or choice.doubt or choice.basis is Basis.PEERS)
    }
    if months := tuple(doubted):
        span = msg("estimate.months", count=len(months), first=months[0], last=months[-1])
        yield msg("estimate.most-disagree", tariff=doubted[months[-1]], months=span if months[3:] else months)


def _reason(this: _Settled, billed: Billed, relation: str) -> Message:
    shared = this.shared
    others = shared.agreeing - (relation != "against")
    key = f"estimate.{relation}-{this.basis}{'' if others > 0 else '-alone'}"
    return msg(
        key, unit=f"{as_amount(amounts_of(shared.case(billed)).unit_price):,.2f}", bills=shared.agreeing
    )


def _revised_tables(settled: list[_Settled]) -> set[Rate]:
    """Outside the attested months, those on which most bills disagree although the other tables hold."""
    open_months = [this for this in settled if not this.of.is_attested]
    balance: Counter[Rate] = Counter()
    for this in open_months:
        for billed in this.misfits:
            balance[this.shared.table(billed)] += this.of.counts[billed]
    suspects = {rate for rate, count in balance.items() if count >= LEAST_BILLS}
    for this in open_months if suspects else ():
        differing = {this.shared.table(billed) for billed in this.misfits}
        for billed, fits in this.shared.fits.items():
            # A revision begins in some month, so only the months with a disagreement count.
            if fits and differing and this.shared.table(billed) in differing:
                balance[this.shared.table(billed)] -= 4 * this.of.counts[billed]
    return {rate for rate in suspects if balance[rate] > 0 and _all_one_way(open_months, rate)}


def _all_one_way(settled: list[_Settled], rate: Rate) -> bool:
    """A revision moves a table's bills alike, and by little. Mistakes go either way."""
    offs = [
        (billed.total - this.shared.total(billed), billed.total)
        for this in settled
        for billed in this.misfits
        if this.shared.table(billed) is rate
    ]
    small = [off for off, total in offs if 10 * magnitude(off) <= total]
    return 5 * max(sum(off > 0 for off in small), sum(off < 0 for off in small)) > 4 * len(offs)


def _discounted(settled: list[_Settled]) -> set[tuple[TariffMonth, Billed]]:
    misses = {
        (this.of, billed): Miss(
            billed.total, this.shared.total(billed), billed.case.volume, this.of.counts[billed]
        )
        for this in settled
        for billed in this.misfits
    }
    return with_small_discount(misses, sum(this.of.counts.total() for this in settled))


def _unconfirmed_discount(this: _Settled, billed: Billed) -> Finding | None:
    names = {rule.name for rule in billed.case.edition.rules if getattr(rule, "unconfirmed", False)}
    ladder = this.shared.ladder
    for cause in line_mistakes(billed.case, this.shared.table(billed).table) if names else ():
        if cause.line in names and any(
            ladder.fitting(cause.case, billed.total, rungs) for rungs in this.shared.stretches
        ):
            return Finding(msg("majority.unconfirmed", name=cause.line))
    return None


def _has_wider_subsidy(this: _Settled, billed: Billed, library: Library) -> bool:
    """Where the tariff's own subsidy stops at a contract size, the government's may have gone further."""
    side = billed.case.pricing.side
    yen = library.prices.subsidy_in(this.of.ruling.reading_month)
    if side.subsidy or not side.edition.subsidy.yen or not yen:
        return False
    granted = billed.case.with_side(subsidy=Grant(yen))
    return any(this.shared.ladder.fitting(granted, billed.total, rungs) for rungs in this.shared.best)


def _flagged(
    result: Result, billed: Billed, this: _Settled, settled: list[_Settled], replayer: Replayer
) -> Iterator[Finding]:
    assert result.rated
    case = this.shared.case(billed)
    if lacks_days(result) and (prorated := days_giving(case, billed.total)):
        yield other_days(prorated[0])
        return
    yield outlier(_reason(this, billed, "against"), billed.total, total_for(case), this.basis)
    causes = replayer.causes(bill_figures(result.bill), result.rated.ruling, amounts_of(case))
    if this.mistake and billed in this.mistake.bills:
        code = this.mistake.code
        causes = [shared_cause(code), *(cause for cause in causes if cause.code != code)]
    yield from (cause._replace(order=LIKELIEST) for cause in causes)
    # The replay knows other months only by their estimates, and their own bills know better.
    for mistake in MISTAKES:
        if (
            mistake.on_learnt_rates == LearntChange(other_month=True)
            and all(cause.code != mistake.code for cause in causes)
            and any(total_for(other) == billed.total for other in _in_months_around(case, this, settled))
        ):
            yield likely_cause(mistake.code)


def _in_months_around(case: Case, this: _Settled, settled: list[_Settled]) -> Iterator[Case]:
    """Yield the case at the prices that the bills of the month before and after show."""
    edition = this.of.pricing.side.edition
    for other in settled:
        if abs(other.of.month.since(this.of.month)) == 1 and other.of.pricing.side.edition is edition:
            side = other.shared.ladder.side(other.of.pricing.side, other.shared.likeliest)
            for subsidy in {side.subsidy, case.pricing.side.subsidy}:
                yield case.with_side(edition=side.edition, prices=side.prices, cap=side.cap, subsidy=subsidy)
