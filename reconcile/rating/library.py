"""The first stage: the tariffs and prices at hand decide what a price depends on, or what is missing."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache

from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import Period
from reconcile.rating.assumptions import Assumptions, Presumed
from reconcile.rating.carrying import Carrying
from reconcile.rating.case import Pricing, Side, Split
from reconcile.rating.changeover import BY_DAYS, Crossing, crossing
from reconcile.rating.notices import with_notice
from reconcile.rating.period import old_tax_share, prorated_days, proration_rule, reading_month, statutory_tax
from reconcile.rating.sides import Sides
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.fields import varied
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import Changeover, Citation, Edition


@dataclass(frozen=True, slots=True, eq=False)
class Ruling:
    """A period under a tariff. The pricing is absent without an edition, and incomplete without prices."""

    tariff: TariffRef
    period: Period
    annual: Amount | None
    days: int
    price_month: Month
    reading_month: Month
    tax_percent: Amount
    crossing: Crossing | None
    pricing: Pricing | None
    missing: tuple[Missing, ...]

    @property
    def estimated(self) -> bool:
        """Its pricing is whole, with the likeliest figures, and lacks only the proof that they are right."""
        return bool(self.missing) and all(missing.estimate for missing in self.missing)


class Library:
    def __init__(self, catalogue: Catalogue, prices: Prices, assumptions: Assumptions) -> None:
        if catalogue.notices:
            from reconcile.rating.deductions import with_subsidies_settled

            catalogue = with_subsidies_settled(catalogue, prices)
        self.catalogue = catalogue
        self.prices = prices
        self.assumptions = assumptions
        self._sides = Sides(catalogue, prices, national_for_all=assumptions.value("subsidy") == "national")
        self.carrying = Carrying(catalogue, prices, self._sides)
        self.ruling = lru_cache(maxsize=200_000)(self._ruling)
        self.side = lru_cache(maxsize=20_000)(self._side)

    @cached_property
    def before_ticking(self) -> "Library":
        """Without the notices of which only some rows are ticked."""
        catalogue = copy(self.catalogue)
        catalogue.notices = {
            tariff_id: {
                m: whole for m, own in months.items() if (whole := [n for n in own if not n.is_partly_ticked])
            }
            for tariff_id, months in catalogue.notices.items()
        }
        return Library(catalogue, self.prices, self.assumptions)

    def presuming(self, changeover: Presumed) -> "Library":
        """Return one that takes these rules of a split wherever a tariff leaves them unstated."""
        return Library(self.catalogue, self.prices, self.assumptions._replace(changeover=changeover))

    def _ruling(self, tariff: TariffRef, period: Period, annual: Amount | None) -> Ruling:
        month = reading_month(period, self.assumptions.value("closing-month"))
        tax = statutory_tax(self.prices, period)
        edition, crossed = self._edition(tariff.id, period, tax)
        edition = self._with_notice(edition, crossed, tariff, month_of(period.end), tax)
        pricing = None
        if 0 < (share := old_tax_share(self.prices, period)) < 1:
            problem = msg("missing.two-tax-rates", old=share.numerator, of=share.denominator)
            missing: tuple[Missing, ...] = (Missing("no-tariff", problem),)
        elif isinstance(edition, Missing):
            missing = (edition,)
        else:
            pricing, missing = self._pricing(edition, crossed, tariff.plan, period, month, annual, tax)
        if missing and (obstacle := self._idle_figure(tariff, month_of(period.end), missing)):
            if pricing:
                missing = (*missing, obstacle._replace(estimate=True))
            elif missing[0].message.key == "missing.notice-month":
                missing = (obstacle,)
        return Ruling(
            tariff, period, annual, period.days, month_of(period.end), month, tax, crossed, pricing, missing
        )

    def _idle_figure(self, tariff: TariffRef, month: Month, missing: tuple[Missing, ...]) -> Missing | None:
        """Return why the figure that was given for the month does not prove it."""
        if self.catalogue.notices.get(tariff.id, {}).get(month):
            return None
        found = self.carrying.carried(tariff, month)
        return found if isinstance(found, Missing) and found not in missing else None

    def _with_notice(
        self,
        edition: Edition | Missing,
        crossed: Crossing | None,
        tariff: TariffRef,
        month: Month,
        tax: Amount,
    ) -> Edition | Missing:
        notice = self.catalogue.notice_for(tariff, month, tax)
        is_split = crossed is not None and crossed.outcome == "split"
        if not (notice or is_split) and isinstance(carried := self.carrying.carried(tariff, month), Edition):
            return carried
        if isinstance(edition, Missing):
            if notice is None or is_split:
                return edition
            nearest = self.catalogue.begun_by(tariff.id, month.last_day)
            return with_notice(nearest or self.catalogue.editions[tariff.id][0], notice)
        if notice:
            rivals = filter(None, (crossed.earlier, crossed.edition) if crossed else ())
            of_the_other = not notice.has_tables_of(edition) and any(map(notice.has_tables_of, rivals))
            return edition if of_the_other else with_notice(edition, notice)
        notices = self.catalogue.notices.get(tariff.id, {})
        since = month_of(edition.effective)
        if edition.attested_from and edition.attested_from <= month:
            since = max(since, edition.attested_from.shift(-1))
        last = max((m for m in notices if since < m <= month), default=None)
        # A notice with other tables shows that the edition has been revised since.
        if not edition.rates or (last and not any(n.has_tables_of(edition) for n in notices[last])):
            return Missing("no-tariff", msg("missing.notice-month", tariff=edition.title, month=month))
        return edition

    def _edition(
        self, tariff_id: str, period: Period, tax: Amount
    ) -> tuple[Edition | Missing, Crossing | None]:
        edition = self.catalogue.begun_by(tariff_id, period.end)
        first = self.catalogue.editions[tariff_id][0]
        lapsed = edition is not None and edition.until is not None and period.end > edition.until
        if (edition is None or lapsed) and (edition or first).monthly:
            message = msg("missing.notice-month", tariff=first.title, month=month_of(period.end))
            return Missing("no-tariff", message), None
        if edition is None:
            return _no_earlier(first), None
        if lapsed:
            message = msg("missing.later-edition", tariff=edition.title, day=edition.until)
            return Missing("no-tariff", message), None
        earlier = self.catalogue.neighbours(edition)[0]
        crossed = crossing(edition, earlier, period, self.assumptions)
        if (
            earlier
            and not edition.monthly
            and edition.tax.percent != tax == earlier.tax.percent
            and month_of(edition.effective) == month_of(self.prices.tax_on(period.end).start)
        ):
            # The law keeps this reading at the old rate, so the edition made for the new one waits.
            old_days = crossed.old_days if crossed else 0
            crossed = Crossing(edition, earlier, "earlier", None, old_days, period.days - old_days)
        if crossed is None or crossed.outcome == "later":
            return edition, crossed
        if crossed.earlier is None:
            return _no_earlier(edition), crossed
        return (crossed.earlier if crossed.outcome == "earlier" else edition), crossed

    def _pricing(
        self,
        edition: Edition,
        crossed: Crossing | None,
        plan: str | None,
        period: Period,
        month: Month,
        annual: Amount | None,
        tax: Amount,
    ) -> tuple[Pricing | None, tuple[Missing, ...]]:
        days = prorated_days(edition.proration, period.kind, period.days, period.utility_caused)
        prices_month = month_of(period.end)
        terms = crossed.terms if crossed and crossed.outcome == "split" else None
        earlier = crossed.earlier if crossed and terms else None
        for used in filter(None, (edition, earlier)):
            if unusable := _unusable(used, plan, tax):
                return None, (unusable,)
        split, missing = None, tuple[Missing, ...]()
        if crossed and terms and earlier:
            old_month = terms.old_prices_month or prices_month
            notice = self.catalogue.notice_for(TariffRef(earlier.id, plan), old_month, tax)
            if notice and old_month < month_of(crossed.edition.effective):
                earlier = with_notice(earlier, notice)
            old, missing = self.side(earlier, plan, old_month, month, annual)
            split = self._split(old, crossed, terms, prorated=days is not None)
            prices_month = min(prices_month, terms.new_prices_until or prices_month)
        side, lacking = self.side(edition, plan, prices_month, month, annual)
        pricing = Pricing(side, split, days, proration_rule(period.kind))
        return pricing, tuple(dict.fromkeys(missing + lacking))

    def _split(self, old: Side, crossed: Crossing, terms: Changeover, prorated: bool) -> Split:
        citation = Citation("", "interpretation") if terms is BY_DAYS else None
        table_citation = citation
        if prorated and terms.tables == "each-side":
            reading = self.assumptions.value("split-table")
            clause = crossed.edition.cite("split_prorated_table").clause
            table_citation = Citation(clause, "interpretation")
            if reading == "thirty":
                terms = varied(terms, tables="each-side-monthly")
        return Split(old, crossed.old_days, crossed.new_days, terms, citation, table_citation)

    def _side(
        self, edition: Edition, plan: str | None, prices_month: Month, month: Month, annual: Amount | None
    ) -> tuple[Side, tuple[Missing, ...]]:
        carried = (
            self.carrying.adjustment(TariffRef(edition.id, plan), prices_month) if edition.fuel else None
        )
        if carried and edition is not self.catalogue.begun_by(edition.id, prices_month.last_day):
            carried = None
        return self._sides.of(edition, plan, prices_month, month, annual, carried)


def _no_earlier(edition: Edition) -> Missing:
    sample = edition.changeover.earlier_sample if edition.changeover else None
    key = "missing.earlier-edition-sample" if sample else "missing.earlier-edition"
    return Missing(
        "no-tariff", msg(key, tariff=edition.title, id=edition.id, day=edition.effective, sample=sample)
    )


def _unusable(edition: Edition, plan: str | None, tax: Amount) -> Missing | None:
    if edition.tax.percent != tax:
        message = msg(
            "missing.tax-rate", tariff=edition.title, id=edition.id, has=edition.tax.percent, needs=tax
        )
        return Missing("no-tariff", message)
    if plan not in (edition.plan_keys or (None,)):
        choices = tuple(edition.plan_name(key) for key in edition.plan_keys or (None,))
        return Missing("no-tariff", msg("missing.plan", tariff=edition.title, id=edition.id, choices=choices))
    return None
