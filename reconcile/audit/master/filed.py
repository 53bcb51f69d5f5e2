"""What the tariff says of one month: the tables that price its bills, and how far they are proved."""

from copy import copy
from datetime import timedelta
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import ONE_DAY, Period
from reconcile.rating.case import Side
from reconcile.rating.library import Library, Ruling
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.terms import Edition


class Filed(NamedTuple):
    """One edition's tables in a month."""

    side: Side
    # Why its adjusted unit prices are not proved.
    no_prices: Message | None = None
    # Why none of its figures is.
    no_tables: Message | None = None
    # In MJ. Only a changeover by calorific value states it.
    calorific: Amount | None = None

    @property
    def edition(self) -> Edition:
        """The one that has the base prices, even under a notice."""
        return self.side.edition.under_notice or self.side.edition


class FiledMonth(NamedTuple):
    # First those of a reading on the month's last day. In a changeover's month, the other edition's follow.
    tables: list[Filed]
    # Why there are none, or none for the earlier edition.
    lacking: Message | None = None


def _filed(side: Side, missing: tuple[Missing, ...]) -> Filed:
    no_tables = next((each.message for each in missing if each.code == "no-tariff"), None)
    return Filed(side, next((each.message for each in missing), None), no_tables)


class FiledTariffs:
    def __init__(self, library: Library) -> None:
        self.library = library
        catalogue = copy(library.catalogue)
        catalogue.notices = {}
        self._without_notices = Library(catalogue, library.prices, library.assumptions)

    def month(self, tariff: TariffRef, month: Month, is_by_day: bool = False) -> FiledMonth:
        """Return the month's tables. A notice serves only where the user's own tariff does not prove them.

        Rows that go by an edition's first day are of that edition, even if the month's bills are not.
        """
        own = _month_in(self._without_notices, tariff, month, is_by_day)
        first = next(iter(own.tables), None)
        if first and first.edition.file and not (first.no_prices or first.edition.monthly):
            return own
        return _month_in(self.library, tariff, month, is_by_day)


def _month_in(library: Library, tariff: TariffRef, month: Month, is_by_day: bool) -> FiledMonth:
    late, early = (
        library.ruling(tariff, Period(end - timedelta(days=month.days - 1), end), None)
        for end in (month.last_day, month.first_day)
    )
    found = [*_tables_of(late, library)]
    if not found and not (is_by_day and late.crossing):
        return FiledMonth([], late.missing[0].message)
    found += _tables_of(early, library)
    # An edition that prices none of this month's bills yet may be in the master already.
    latest = library.catalogue.begun_by(tariff.id, month.last_day)
    if latest and month_of(latest.effective) == month and all(each.edition is not latest for each in found):
        found.append(_filed(*library.side(latest, tariff.plan, month, month, None)))
    unknown = (r.missing[0].message for r in (late, early) if r.crossing and r.pricing is None)
    distinct: dict[object, Filed] = {}
    for each in found:
        if each.side.tables:
            distinct.setdefault((each.edition, each.side.tables, each.side.prices), each)
    tables = [each._replace(calorific=_calorific(each.edition, library)) for each in distinct.values()]
    return FiledMonth(tables, next(unknown, None))


def _calorific(edition: Edition, library: Library) -> Amount | None:
    later = library.catalogue.neighbours(edition)[1]
    own = edition.changeover.new_mj if edition.changeover else None
    return own or (later.changeover.old_mj if later and later.changeover else None)


def _tables_of(ruling: Ruling, library: Library) -> list[Filed]:
    """Return the new side's, and then the old one's."""
    pricing, crossed, plan, month = ruling.pricing, ruling.crossing, ruling.tariff.plan, ruling.reading_month
    if pricing is None:
        if crossed and crossed.outcome == "split" and crossed.earlier is None:
            return [_filed(*library.side(crossed.edition, plan, month, month, None))]
        return []
    if not (crossed and (split := pricing.split)):
        return [_filed(pricing.side, ruling.missing)]
    new_month = min(month, split.terms.new_prices_until or month)
    new = _filed(*library.side(pricing.side.edition, plan, new_month, month, None))
    old = _filed(*library.side(split.old.edition, plan, split.terms.old_prices_month or month, month, None))
    other = library.presuming((("old_prices_month", month_of(crossed.edition.effective - ONE_DAY)),))
    presumed = other.ruling(ruling.tariff, ruling.period, None).pricing
    if not presumed or presumed.sides[0] != split.old:
        old = old._replace(no_prices=msg("master.old-month", day=crossed.edition.effective))
    return [new, old]
