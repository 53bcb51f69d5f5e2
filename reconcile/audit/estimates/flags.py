"""Flags a bill that differs from its month's unit price, with its likely total and cause."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.bill.figures import bill_figures
from reconcile.audit.bill.undated import days_giving
from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.causes.mistake import LearntChange, likely_cause
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.estimates.shared_price import Billed, Shared
from reconcile.audit.estimates.tariff_month import TariffMonth
from reconcile.audit.estimates.verdicts import Estimates, lacks_days, other_days, outlier
from reconcile.audit.results import Result
from reconcile.core.exact import as_amount
from reconcile.core.findings import LIKELIEST, Basis, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.rating.case import Case
from reconcile.rating.price import amounts_of, total_for


def reason(price: Shared, basis: Basis, billed: Billed, relation: str) -> Message:
    others = price.agreeing - (relation != "against")
    key = f"estimate.{relation}-{basis}{'' if others > 0 else '-alone'}"
    return msg(key, unit=f"{as_amount(amounts_of(price.case(billed)).unit_price):,.2f}", bills=price.agreeing)


class Flags(NamedTuple):
    """For the months of one tariff."""

    months: Sequence[TariffMonth]
    replayer: Replayer
    found: Estimates

    def alone(self, month: TariffMonth, billed: Billed, price: Shared, basis: Basis) -> None:
        """Flag each of these equal bills by itself."""
        found, case = self.found, price.case(billed)
        flag = outlier(reason(price, basis, billed, "against"), billed.total, total_for(case), basis)
        for result in found.results([p for p in month.bills[billed] if p < found.witnesses_from]):
            if lacks_days(result) and (prorated := days_giving(case, billed.total)):
                found.add([result.position], other_days(prorated[0]))
            else:
                found.add([result.position], flag, *self._causes(result, month, case))

    def common_cause(self, month: TariffMonth, group: Sequence[Billed], price: Shared) -> Finding | None:
        """Return the known mistake that gives every one of the bills, if one does."""
        each = (self._causes(self.found.first(month.bills[b]), month, price.case(b)) for b in group)
        codes = [cause.code for cause in next(each)]
        while codes and (causes := next(each, None)):
            codes = [cause.code for cause in causes if cause.code in codes]
        return likely_cause(codes[0]) if codes else None

    def _causes(self, result: Result, month: TariffMonth, case: Case) -> Iterator[Finding]:
        assert result.rated
        causes = self.replayer.causes(bill_figures(result.bill), result.rated.ruling, amounts_of(case))
        yield from (cause._replace(order=LIKELIEST) for cause in causes)
        # The replay knows other months only by their estimates, and their own bills know better.
        for mistake in MISTAKES:
            if mistake.on_learnt_rates == LearntChange(other_month=True) and all(
                cause.code != mistake.code for cause in causes
            ):
                around = self._in_months_around(case, month)
                if used := next((m for m, other in around if total_for(other) == result.bill.total), None):
                    yield likely_cause(mistake.code, used)

    def _in_months_around(self, case: Case, month: TariffMonth) -> Iterator[tuple[Month, Case]]:
        """Yield the case at the prices that the bills of the month before and after show."""
        edition = month.pricing.side.edition
        for other in self.months:
            is_next = abs(other.month.since(month.month)) == 1 and other.pricing.side.edition is edition
            if is_next and (price := other.price if other.holds else other.learnt or other.price):
                side = price.ladder.side(other.pricing.side, price.likeliest)
                for subsidy in {side.subsidy, case.pricing.side.subsidy}:
                    yield (
                        other.month,
                        case.with_side(
                            edition=side.edition, prices=side.prices, cap=side.cap, subsidy=subsidy
                        ),
                    )
