"""What if one day's editions priced every period? The import prices stay those of each period's month."""

from dataclasses import replace
from datetime import date

from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import Period
from reconcile.rating.case import Side
from reconcile.rating.changeover import Crossing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.sides import Sides
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.prices import Adjustment
from reconcile.tariff.terms import Edition


class EditionsOn(Library):
    def __init__(self, actual: Library, day: date) -> None:
        super().__init__(actual.catalogue, actual.prices, actual.assumptions)
        self._actual, self._day = actual, day
        is_national = actual.assumptions.value("subsidy") == "national"
        self._by_formula = Sides(actual.catalogue, replace(actual.prices, adjustments={}), is_national)

    def _ruling(self, tariff: TariffRef, period: Period, annual: Amount | None) -> Ruling:
        actual = self._actual.ruling(tariff, period, annual)
        ruling = actual if self._is_as_on_the_day(actual) else super()._ruling(tariff, period, annual)
        edition, month = self.catalogue.begun_by(tariff.id, self._day), month_of(self._day)
        if ruling.pricing is None or edition is None:
            return ruling
        # What a source must show is that these were the rates on the day, not in the period's month.
        missing = [m for m in ruling.missing if not (m.estimate and m.code == "no-tariff")]
        if not (edition.is_attested(month) or (actual.price_month == month and not actual.missing)):
            doubt = msg("compare.unattested", tariff=edition.title, day=self._day)
            missing.append(Missing("no-tariff", doubt, estimate=True))
        return replace(ruling, missing=tuple(missing))

    def _is_as_on_the_day(self, actual: Ruling) -> bool:
        """Then the month's own notice or published adjustment serves."""
        if actual.pricing is None or actual.pricing.split:
            return False
        used, chosen = actual.pricing.side.edition, self.catalogue.begun_by(actual.tariff.id, self._day)
        if (used.under_notice or used) is not chosen:
            return False
        if actual.price_month == month_of(self._day):
            return True
        month = used.carried.month if used.carried else actual.price_month
        notice = self.catalogue.notice_for(actual.tariff, month, actual.tax_percent)
        has_rates = self._rates_on_the_day(actual.tariff.id) is chosen
        return has_rates and (notice is None or notice.has_tables_of(used.under_notice or used))

    def _rates_on_the_day(self, tariff_id: str) -> Edition | Missing:
        edition, day = self.catalogue.begun_by(tariff_id, self._day), self._day
        title = self.catalogue.editions[tariff_id][-1].title
        notices = self.catalogue.notices.get(tariff_id, {}).get(month_of(day), ())
        if edition is None or (edition.until and edition.until < day):
            return Missing("no-tariff", msg("compare.no-edition", tariff=title, id=tariff_id, day=day))
        # A notice's unit prices hold its own month's adjustment, which cannot be taken out again.
        if edition.monthly or (notices and not any(notice.has_tables_of(edition) for notice in notices)):
            return Missing("no-tariff", msg("compare.only-notices", tariff=title, day=day))
        return edition

    def _edition(
        self, tariff_id: str, period: Period, tax: Amount
    ) -> tuple[Edition | Missing, Crossing | None]:
        return self._rates_on_the_day(tariff_id), None

    def _with_notice(
        self,
        edition: Edition | Missing,
        crossed: Crossing | None,
        tariff: TariffRef,
        month: Month,
        tax: Amount,
    ) -> Edition | Missing:
        return edition

    def _side(
        self, edition: Edition, plan: str | None, prices_month: Month, month: Month, annual: Amount | None
    ) -> tuple[Side, tuple[Missing, ...]]:
        side, missing = super()._side(edition, plan, prices_month, month, annual)
        if isinstance(side.prices, Adjustment):
            # It was published for the edition of its month, and suits another only under the same formula.
            own = self.catalogue.begun_by(edition.id, prices_month.last_day)
            if own is not edition and not (own and _same_formula(own, edition)):
                by_formula = self._by_formula.of(edition, plan, prices_month, month, annual)
                if by_formula[0].prices:
                    return by_formula
                problem = msg("compare.other-adjustment", tariff=edition.title, month=prices_month)
                return side._replace(prices=None), (*missing, Missing("no-prices", problem))
        return side, missing


def _same_formula(one: Edition, other: Edition) -> bool:
    return bool(one.fuel and other.fuel) and vars(one.fuel) == vars(other.fuel)
