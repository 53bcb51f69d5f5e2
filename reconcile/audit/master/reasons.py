"""The known mistakes that move a whole month's tables at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from reconcile.audit.master.figures import Held
from reconcile.audit.master.filed import Filed, FiledTariffs
from reconcile.audit.master.pairing import Pair, paired
from reconcile.core.exact import TO_SEN, Amount
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.rating.case import Grant, Side
from reconcile.rating.library import Library
from reconcile.rating.sides import rules_for
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.citations import season_name
from reconcile.tariff.fields import varied

_PRICES = ("basic", "flow_basic", "unit_price", "base_unit", "adjustment")


def in_season(side: Side, plan: str | None, season: str) -> Side:
    edition = side.edition
    return side._replace(tables=edition.tables(plan, season), rules=rules_for(edition, plan, season))


def off_together(
    pairs: Sequence[Pair],
    differing: Sequence[tuple[Pair, Held]],
    tariff: TariffRef,
    month: Month,
    tariffs: FiledTariffs,
) -> dict[Message | None, Message | None]:
    """Return the cells that are off together, each with the known mistake that gives them, if any.

    A mistake must spoil no right figure, and give either most of the tables or all that is wrong. One that
    accounts for the missing and extra tables too is also under None.
    """
    wrong = {held.figure.place for _, held in differing}
    prices = {
        held.figure.place: (pair.row, held) for pair, held in differing if held.figure.subject in _PRICES
    }
    tables = sum(bool(pair.row and pair.rate) for pair in pairs)
    lines = {held.figure.place for pair in pairs for held in pair.held if held.is_line}
    right, found = _agreeing(pairs) - lines, dict[Message | None, Message | None]()
    has_other_tables = 0 < tables < len(pairs)
    is_worth_trying = prices or has_other_tables or wrong - lines
    for other, reason in _mistaken_pairs(pairs, tariff, month, tariffs) if is_worth_trying else ():
        agreeing = _agreeing(other)
        mended = agreeing & wrong
        is_most = 2 * len({prices[place][0] for place in mended & prices.keys()}) > tables
        is_whole = wrong - lines <= mended and all(pair.row and pair.rate for pair in other)
        explained = [*mended, *[None] * (is_whole and has_other_tables)]
        is_all = is_whole and len(explained) > 1
        if (is_most or is_all) and right <= agreeing and len(explained) > len(found):
            found = dict.fromkeys(explained, reason)
    by_amount = defaultdict(list)
    for place, (_, held) in prices.items():
        if place not in found:
            by_amount[held.figure.subject, (held.figure.value or 0) - (held.right or 0)].append(place)
    for places in by_amount.values():
        if len(places) > 1 and 2 * len(places) > tables:
            found |= dict.fromkeys(places)
    return found


def _agreeing(pairs: Sequence[Pair]) -> set[Message]:
    return {held.figure.place for pair in pairs for held in pair.held if held.agrees}


def _mistaken_pairs(
    pairs: Sequence[Pair], tariff: TariffRef, month: Month, tariffs: FiledTariffs
) -> Iterator[tuple[list[Pair], Message]]:
    filed, rows = pairs[0].filed, [pair.row for pair in pairs if pair.row]
    for side, reason in _mistaken_sides(filed, tariff, month, tariffs.library, tariffs):
        if side.tables and side != filed.side:
            yield paired(rows, [filed._replace(side=side)]), reason
    for before_tax, key in ((True, "master.before-tax"), (False, "master.with-tax")):
        taken = [
            r._replace(figures=tuple(f._replace(before_tax=before_tax) for f in r.figures)) for r in rows
        ]
        yield paired(taken, [filed]), msg(key)


def _mistaken_sides(
    filed: Filed, tariff: TariffRef, month: Month, library: Library, tariffs: FiledTariffs
) -> Iterator[tuple[Side, Message]]:
    """Yield the tables as each mistake would leave them, the likeliest first."""
    side, edition = filed.side, filed.side.edition
    for season in edition.seasons if not edition.under_notice else ():
        due = season_name(edition.season_in(month) or season)
        reason = msg("master.other-season", season=season_name(season), due=due)
        yield in_season(side, tariff.plan, season), reason
    if not filed.no_prices:
        yield from _subsidies(side, month, library)
        yield from _other_months(filed, tariff, month, library, tariffs)
        yield from _adjustments(side)
    for plan in edition.plan_keys:
        tables = edition.tables(plan, edition.season_in(month))
        yield side._replace(tables=tables), msg("master.other-plan", plan=edition.plan_name(plan))
    for other in filter(None, library.catalogue.neighbours(edition)):
        message = msg("master.other-edition", day=other.effective)
        for prices_month, reading_month in ((month, month), (month.shift(-1), month), (month.shift(-1),) * 2):
            yield library.side(other, tariff.plan, prices_month, reading_month, None)[0], message
        own = other.tables(tariff.plan, other.season_in(month))
        yield side._replace(tables=own), message


def _subsidies(side: Side, month: Month, library: Library) -> Iterator[tuple[Side, Message]]:
    given, national = side.subsidy.yen if side.subsidy else 0, library.prices.subsidy_in(month) or 0
    # A notice's prices, and some published adjustments, have it taken off already.
    is_inside = side.edition.subsidy.included or getattr(side.prices, "holds_subsidy", False)
    due = national if is_inside else given

    def granting(yen: Amount) -> Side:
        return side._replace(subsidy=Grant(given - due + yen))

    if due:
        yield granting(0), msg("master.subsidy-missing", yen=due)
        yield granting(2 * due), msg("master.subsidy-twice", yen=due)
    for other in (month.shift(-1), month, month.shift(1)):
        if (yen := library.prices.subsidy_in(other) or side.edition.subsidy.yen) and yen != due:
            yield granting(yen), msg("master.subsidy-of", month=other, yen=yen, due=due)


def _other_months(
    filed: Filed, tariff: TariffRef, month: Month, library: Library, tariffs: FiledTariffs
) -> Iterator[tuple[Side, Message]]:
    side = filed.side
    for shift, key in (
        (-1, "master.month-before"),
        (1, "master.month-after"),
        (-2, "master.month-of"),
        (0, "master.own-month"),
    ):
        other = month.shift(shift)
        message = msg(key, month=other)
        if side.edition.fuel:
            # With this month's subsidy, or with the other's too.
            for reading_month in (month, other):
                found, missing = library.side(side.edition, tariff.plan, other, reading_month, None)
                if not missing:
                    yield side._replace(prices=found.prices, cap=found.cap, subsidy=found.subsidy), message
        for each in tariffs.month(tariff, other).tables[:1] if shift else ():
            if not each.no_prices:
                yield each.side, message


def _adjustments(side: Side) -> Iterator[tuple[Side, Message]]:
    if fuel := side.edition.fuel:
        yield side._replace(prices=None), msg("master.fuel-missing")
        yield side._replace(prices=None, subsidy=None), msg("master.fuel-missing")
        if side.cap:
            yield side._replace(cap=None), msg("master.fuel-cap", cap=side.cap)
        cut_first = varied(side.edition, fuel=varied(fuel, adjustment_rounding=TO_SEN))
        yield side._replace(edition=cut_first), msg("master.fuel-rounding")
