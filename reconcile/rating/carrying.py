"""A month whose unit prices are proved, and one figure for each month since, prove a later month."""

from datetime import date
from functools import lru_cache

from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import ONE_DAY
from reconcile.rating.case import Side
from reconcile.rating.changes import (
    UNSURE,
    NetAdjustment,
    adjustment_in,
    asked,
    between,
    net_of,
    on_tax_basis,
    over_base_prices,
    the_one,
    utility_of,
    with_doubt_of_subsidy,
)
from reconcile.rating.notices import with_notice
from reconcile.rating.sides import Sides
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.notices import for_other_months
from reconcile.tariff.prices import Adjustment, Carried, Change, Prices, Window
from reconcile.tariff.terms import Edition

_MOST_REMEMBERED = 20_000


class Carrying:
    """Carries a notice on as an edition of the later month, and a tariff's own prices as an adjustment."""

    def __init__(self, catalogue: Catalogue, prices: Prices, sides: Sides) -> None:
        self._catalogue, self._prices, self._sides = catalogue, prices, sides
        self.tables_in = lru_cache(_MOST_REMEMBERED)(self._tables_in)
        self.carried = lru_cache(_MOST_REMEMBERED)(self._carried)
        self.adjustment = lru_cache(_MOST_REMEMBERED)(self._adjustment)
        self.known_before = lru_cache(_MOST_REMEMBERED)(self._known_before)

    def _tables_in(self, tariff: TariffRef, month: Month) -> Edition | None:
        """Return the month's own tables: its notice's, or those that its figure proves."""
        edition = self._edition(tariff, month)
        if notice := self._catalogue.notice_for(tariff, month, self._prices.tax_on(month.last_day).percent):
            return with_notice(edition, notice)
        if edition.monthly and edition.rates and edition.effective <= month.last_day:
            is_in_force = edition.until is None or month.last_day <= edition.until
            if is_in_force and edition.is_attested(month) and tariff.plan in (edition.plan_keys or (None,)):
                return edition
        return carried if isinstance(carried := self.carried(tariff, month), Edition) else None

    def _known_before(self, tariff: TariffRef, month: Month) -> Month | None:
        """Return the last earlier month that has tables of its own."""
        months = {
            *self._catalogue.notices.get(tariff.id, ()),
            *(month_of(e.until) for e in self._catalogue.editions[tariff.id] if e.monthly and e.until),
        }
        first, known = min(months, default=month), None
        # From the first on, so that a long chain is worked out a link at a time.
        for earlier in map(first.shift, range(month.since(first))):
            known = earlier if self.tables_in(tariff, earlier) else known
        return known

    def _carried(self, tariff: TariffRef, month: Month) -> Edition | Missing | None:
        """Return the tables that the month's figure proves, or why it proves none. None without a figure."""
        change, given = self._change(tariff, month), self._given(tariff, month)
        if not (change or given) or self._is_proved_by_own_figures(tariff, month):
            return None
        since = self.known_before(tariff, month)
        if change and since != month.shift(-1) and self.adjustment(tariff, month):
            return None
        if since is None or (not given and since != month.shift(-1)):
            return self._lacks_month_before(tariff, month, since) if change else None
        known = self.tables_in(tariff, since)
        assert known
        if isinstance(tables := self.as_if_unchanged(tariff, known, since, month), Missing):
            return tables
        if change is None or since != month.shift(-1):
            found = self._between_adjustments(tariff, known, since, month)
            if isinstance(found, Missing):
                return found
            change = found
        if isinstance(on_basis := on_tax_basis(change, known), Missing):
            return on_basis
        if known.taken_off and change.since is None:
            on_basis = with_doubt_of_subsidy(on_basis, known, self._prices.likely_subsidy_in(month))
        carried = tables.carried or Carried(since, taken_off=known.taken_off)
        rates = tuple(rate.model_copy(update={"unit": rate.unit + on_basis.yen}) for rate in tables.rates)
        changes = (*carried.changes, on_basis)
        illustrative = tables.illustrative or on_basis.illustrative
        return tables.model_copy(
            update={
                "rates": rates,
                "carried": carried._replace(changes=changes),
                "illustrative": illustrative,
            }
        )

    def as_if_unchanged(
        self, tariff: TariffRef, known: Edition, since: Month, month: Month
    ) -> Edition | Missing:
        """Return one month's tables as a later month's, if only the adjustment is known to lie between."""
        base = known.under_notice or known
        if day := self._revised_on(tariff, min(since, month), max(since, month)):
            return Missing("no-tariff", msg("moved.revised", tariff=known.title, day=day, month=month))
        rates = tuple(for_other_months(rate for rate in known.rates if rate.plan in (None, tariff.plan)))
        was, now = (base.tables(tariff.plan, base.season_in(m)) for m in (since, month))
        if was != now and known.under_notice:
            over = over_base_prices(known, tariff, since)
            if over is None or any(isinstance(rate, UNSURE) for rate in rates):
                return Missing("no-tariff", msg("moved.season", tariff=known.title, month=month))
            rates = tuple(r.model_copy(update={"unit": r.unit + over, "season": None}) for r in now)
        return known.model_copy(
            update={"rates": rates, "effective": month.first_day, "until": month.last_day, "changeover": None}
            | {"under_notice": base, "taken_off": 0}
        )

    def move(self, tariff: TariffRef, since: Month, month: Month, like: Edition) -> Amount | None:
        """Return how far a contract's unit prices moved, if both months have the same tables."""
        was, now = self.tables_in(tariff, since), self.tables_in(tariff, month)
        if not (was and now and was.tax.included == now.tax.included == like.tax.included):
            return None
        old, new = (
            {(r.up_to, r.basic): r.unit for r in e.tables(tariff.plan, None) if not isinstance(r, UNSURE)}
            for e in (was, now)
        )
        return the_one({new[table] - old[table] for table in old.keys() & new.keys()})

    def _adjustment(self, tariff: TariffRef, month: Month) -> Adjustment | None:
        """Return the adjustment that follows from the month before, where the tariff itself proves that."""
        change, given, before = self._change(tariff, month), self._given(tariff, month), month.shift(-1)
        if not (change or given) or self._is_proved_by_own_figures(tariff, month):
            return None
        if self._revised_on(tariff, before, month) or self.tables_in(tariff, before):
            return None
        known = self.proved_side(tariff, before)
        if known is None or (over := adjustment_in(known)) is None:
            return None
        if change is None:
            if not isinstance(net := self._net(tariff, month, known.edition), NetAdjustment):
                return None
            change = Change(month, net.yen - over, net.source, net.illustrative, since=(before, over))
        if isinstance(on_basis := on_tax_basis(change, known.edition), Missing):
            return None
        assert known.prices
        earlier = known.prices.carried if isinstance(known.prices, Adjustment) else None
        carried = earlier or Carried(before, source=known.prices.source)
        return Adjustment(
            yen=over + on_basis.yen,
            source=on_basis.source,
            holds_subsidy=True,
            illustrative=on_basis.illustrative or known.prices.illustrative,
            carried=carried._replace(changes=(*carried.changes, on_basis)),
        )

    def proved_side(self, tariff: TariffRef, month: Month) -> Side | None:
        """Return the month on the tariff's base prices, if its adjustment is proved."""
        edition = self._edition(tariff, month)
        is_in_force = edition.effective <= month.last_day <= (edition.until or date.max)
        if not (edition.fuel and is_in_force and tariff.plan in (edition.plan_keys or (None,))):
            return None
        side, missing = self._sides.of(
            edition, tariff.plan, month, month, None, self.adjustment(tariff, month)
        )
        return None if missing else side

    def _is_proved_by_own_figures(self, tariff: TariffRef, month: Month) -> bool:
        """Tell whether the tariff needs no earlier month: its prices are fixed, or the user gave them."""
        edition = self._edition(tariff, month)
        if edition.monthly or not edition.effective <= month.last_day <= (edition.until or date.max):
            return False
        notices = self._catalogue.notices.get(tariff.id, {})
        last = max((m for m in notices if month_of(edition.effective) <= m < month), default=None)
        if last and not (edition.fuel and any(notice.has_tables_of(edition) for notice in notices[last])):
            return False
        side, missing = self._sides.of(edition, tariff.plan, month, month, None)
        prices = side.prices
        is_shipped = not prices.supplied if isinstance(prices, Window) else prices and prices.shipped
        return not (missing or is_shipped)

    def _between_adjustments(
        self, tariff: TariffRef, known: Edition, since: Month, month: Month
    ) -> Change | Missing:
        now, before = self._net(tariff, month, known), self._known_adjustment(tariff, known, since)
        assert now
        if isinstance(now, Missing):
            return now
        if before is None:
            message = msg("moved.lacks-adjustment", utility=utility_of(known), since=since, month=month)
            return Missing("no-prices", message, change=asked(known, since, month))
        if isinstance(before, Missing):
            return before
        return between(before, now, known, since, month)

    def _known_adjustment(
        self, tariff: TariffRef, known: Edition, month: Month
    ) -> NetAdjustment | Missing | None:
        """Return it as given or as its prices show it: the contract's own, or else its utility's others'."""
        before_tax, printed = not known.tax.included, self._printed(tariff, month, known)
        if printed and printed.holds_subsidy and not self._given(tariff, month):
            return net_of(printed, 0, known)
        if given := self._net(tariff, month, known):
            return given
        if (over := over_base_prices(known, tariff, month)) is not None:
            return NetAdjustment(over, before_tax=before_tax)
        if change := self._change(tariff, month):
            before = self._known_adjustment(tariff, known.model_copy(update={"rates": ()}), month.shift(-1))
            if isinstance(before, NetAdjustment):
                return before._replace(yen=before.yen + change.yen)
        contracts = [
            TariffRef(id_, plan)
            for id_ in self._catalogue.ids_of(known.utility)
            for plan in self._catalogue.editions[id_][-1].plan_keys or (None,)
            if id_ != tariff.id
        ]
        others = {self._over_base(other, month, known) for other in contracts}
        found = [over for over in others if over is not None]
        if found:
            return NetAdjustment(found[0], before_tax=before_tax) if len(found) == 1 else None
        # Last comes one that a notice states, and that may be before the subsidy.
        stated = [printed] if printed else [self._printed(other, month, known) for other in contracts]
        by_figure = {each.yen: each for each in stated if each}
        return self._net_of(by_figure.popitem()[1], month, known) if len(by_figure) == 1 else None

    def _printed(self, tariff: TariffRef, month: Month, like: Edition) -> Adjustment | None:
        """Return the adjustment that the month's notice shows, if it is on the same basis of tax."""
        notice = self._catalogue.notice_for(tariff, month, like.tax.percent)
        found = notice.adjustment if notice else None
        return found if found and found.before_tax != like.tax.included else None

    def _over_base(self, tariff: TariffRef, month: Month, like: Edition) -> Amount | None:
        if (printed := self._printed(tariff, month, like)) and printed.holds_subsidy:
            return printed.yen
        edition = self._edition(tariff, month)
        if not edition.fuel or edition.tax.included != like.tax.included:
            return None
        if tables := self.tables_in(tariff, month):
            return over_base_prices(tables, tariff, month)
        side = self.proved_side(tariff, month)
        return adjustment_in(side) if side else None

    def _net(self, tariff: TariffRef, month: Month, known: Edition) -> NetAdjustment | Missing | None:
        """Return the user's adjustment for the month, with the subsidy taken off if it is due."""
        given = self._given(tariff, month)
        return self._net_of(given, month, known) if given else None

    def _net_of(self, given: Adjustment, month: Month, known: Edition) -> NetAdjustment | Missing:
        base = known.under_notice or known
        if given.holds_subsidy or (base.rates and base.subsidy.included):
            return net_of(given, 0, known)
        is_national = self._sides.opts_in(base)
        if not (base.rates or is_national):
            others = (self._catalogue.editions[id_][-1] for id_ in self._catalogue.ids_of(base.utility))
            is_national = given.holds_subsidy is False or any(map(self._sides.opts_in, others))
            if not is_national:
                return net_of(given, 0, known)._replace(open_subsidy=self._prices.likely_subsidy_in(month))
        if not is_national:
            own = self._sides.own_subsidy(base, month, None)
            return net_of(given, own.yen if own else 0, known)
        if (subsidy := self._prices.subsidy_in(month)) is None:
            return Missing("no-prices", msg("missing.subsidy", month=month))
        return net_of(given, subsidy, known)

    def _lacks_month_before(self, tariff: TariffRef, month: Month, since: Month | None) -> Missing:
        edition, before = self._edition(tariff, month), month.shift(-1)
        if day := self._revised_on(tariff, before, month):
            return Missing("no-tariff", msg("moved.revised", tariff=edition.title, day=day, month=month))
        if since is None:
            return Missing(
                "no-prices", msg("moved.unproved", tariff=edition.title, month=month, before=before)
            )
        if isinstance(obstacle := self.carried(tariff, since.shift(1)), Missing):
            return obstacle
        message = msg("moved.gap", utility=utility_of(edition), month=month, lacking=since.shift(1))
        return Missing("no-prices", message, change=asked(edition, since, since.shift(1)))

    def _revised_on(self, tariff: TariffRef, since: Month, month: Month) -> date | None:
        """Return the day of an edition that began or ended between the two months' readings."""
        for edition in self._catalogue.editions[tariff.id]:
            if edition.monthly:
                continue
            first, terms = edition.effective, edition.changeover
            if terms and (terms.earlier_until or terms.rule == "first-reading"):
                first = (terms.earlier_until or month_of(first).last_day) + ONE_DAY
            if not edition.undated and since.first_day < first and edition.effective <= month.last_day:
                return edition.effective
            if edition.until and since.first_day <= edition.until < month.last_day:
                return edition.until + ONE_DAY
        return None

    def _edition(self, tariff: TariffRef, month: Month) -> Edition:
        return self._catalogue.begun_by(tariff.id, month.last_day) or self._catalogue.editions[tariff.id][0]

    def _change(self, tariff: TariffRef, month: Month) -> Change | None:
        changes = self._prices.changes
        return changes.get((tariff.id, tariff.plan, month)) or changes.get((tariff.id, None, month))

    def _given(self, tariff: TariffRef, month: Month) -> Adjustment | None:
        adjustment = self._prices.adjustments.get((tariff.id, month))
        return adjustment if adjustment and not adjustment.shipped else None
