"""Finds the one shift of the known unit prices that a utility's bills of a month share."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from reconcile.audit.estimates.ladders import AnyShift
from reconcile.audit.estimates.shared_price import Billed, Shared, share
from reconcile.audit.estimates.tariff_month import LEAST_BILLS
from reconcile.core.exact import Amount, magnitude
from reconcile.rating.price import amounts_of
from reconcile.tariff.catalogue import TariffRef

# Usages within a fifth of each other cannot tell a new basic charge from a new unit price.
_CLOSE = Fraction(4, 5)
# Each of two totals may have been cut by up to a yen.
_CUT_YEN = 2


class Shift(NamedTuple):
    price: Shared
    # Whether the bills that share it vouch for each other, and speak against the rest.
    holds: bool
    # It was taken from the notices of the utility's other contracts.
    is_noticed: bool = False
    # Most bills are at an earlier month's prices, and others show that those have moved.
    may_be_stale: bool = False

    @property
    def rungs(self) -> range | None:
        """Those that it may be, unless the bills disagree about it."""
        price = self.price
        is_shown = self.is_noticed or (price.telling and (self.holds or not price.differing))
        return price.best[0] if is_shown and len(price.best) == 1 else None


def find_shift(bills: Mapping[Billed, int], before: range | None, noticed: Amount | None) -> Shift:
    """Return the shift. `before` is that of the month before, and `noticed` that of other contracts."""
    stale = [range(1), *filter(None, [before])]
    found = _by_the_bills(bills, stale)
    if noticed is None or (found.holds and not _overlap(found.price.best, stale)):
        return found
    rung = AnyShift.rung_of(noticed)
    return Shift(share(bills, AnyShift(range(rung, rung + 1))), holds=True, is_noticed=True)


def _by_the_bills(bills: Mapping[Billed, int], stale: Sequence[range]) -> Shift:
    ladder = AnyShift()
    price = share(bills, ladder)

    def is_stale(billed: Billed) -> bool:
        return any(ladder.fitting(billed.case, billed.total, rungs) for rungs in stale)

    if _overlap(price.best, stale):
        # An earlier month's prices are a known mistake, so numbers alone do not make them right.
        fresh = share({billed: n for billed, n in bills.items() if not is_stale(billed)}, ladder)
        if witnesses := _witnesses(fresh):
            if witnesses == 1 or fresh.agreeing < price.agreeing or len(fresh.best) > 1:
                return Shift(price, holds=False, may_be_stale=True)
            price = share(bills, AnyShift(fresh.best[0]))
    others = {b: n for b, n in bills.items() if not price.fits[b] and not is_stale(b)}
    rival = share(others, ladder)
    is_contested = _witnesses(rival) > 1 and 2 * rival.agreeing > price.agreeing
    return Shift(_centred(price), holds=not is_contested and _is_borne_out(price))


def _overlap(stretches: Sequence[range], others: Sequence[range]) -> bool:
    return any(r.start < other.stop and other.start < r.stop for r in stretches for other in others)


def _witnesses(price: Shared) -> int:
    """Count the bills that agree, and equal ones once: they would repeat a mistake."""
    if not price.best:
        return 0
    return len({billed.case for billed in _agreeing(price)})


def _agreeing(price: Shared) -> list[Billed]:
    """Return those with some usage that fit. Of a tie, those of its first stretch."""
    first = price.best[0]
    return [
        billed
        for billed, fits in price.fits.items()
        if billed.case.volume
        and (fits or (fits is None and price.ladder.fitting(billed.case, billed.total, first)))
    ]


def _is_borne_out(price: Shared) -> bool:
    if (witnesses := _witnesses(price)) < 2:
        return False
    usages = [Fraction(billed.case.volume) for billed in _agreeing(price)]
    least, greatest = min(usages), max(usages)
    if least < _CLOSE * greatest:
        # Of many wrong bills, a few agree by chance.
        is_no_chance = witnesses >= LEAST_BILLS and 10 * price.agreeing >= price.telling
        return price.agreeing >= price.differing or is_no_chance

    def is_on_their_line(billed: Billed) -> bool:
        usage, off = Fraction(billed.case.volume), Fraction(magnitude(billed.total - price.total(billed)))
        return (off - _CUT_YEN) * (greatest - least) <= _CUT_YEN * max(least - usage, usage - greatest)

    misfits = price.misfits
    is_revision = misfits and all(map(is_on_their_line, misfits)) and least != greatest
    return price.agreeing > price.differing and not is_revision


def _centred(price: Shared) -> Shared:
    """Return it with the middle of its range as the likeliest, unless the bills print their unit price."""
    if not price.best or shows_unit_price(price):
        return price
    return price._replace(likeliest=price.best[0][len(price.best[0]) // 2])


def shows_unit_price(price: Shared) -> bool:
    printed = (billed for billed, fits in price.fits.items() if fits and billed.unit_price is not None)
    first = next(printed, None)
    return first is not None and amounts_of(price.case(first)).unit_price == first.unit_price


def as_if_revised(price: Shared, contracts: Mapping[Billed, TariffRef]) -> set[Billed]:
    """Return the bills that new basic charges would explain: all of a contract's, or many of a table's."""
    groups: defaultdict[object, list[Billed]] = defaultdict(list)
    for billed in price.fits if price.misfits else ():
        groups[contracts[billed]].append(billed)
        groups[contracts[billed], price.table(billed)].append(billed)
    found: set[Billed] = set()
    alone: set[Billed] = set()
    for key, bills in groups.items():
        if any(price.fits[billed] is not False for billed in bills):
            continue
        is_contract = isinstance(key, TariffRef)
        moved = _moved_alike(price, bills)
        if len({billed.case for billed in moved}) >= (2 if is_contract else LEAST_BILLS):
            found.update(moved)
        elif is_contract and len(bills) == 1:
            alone.update(moved)
    # A utility revises its contracts together.
    return found | alone if found else found


def _moved_alike(price: Shared, bills: Collection[Billed]) -> list[Billed]:
    """Return the most bills that are off one way, by under half a basic charge, and alike on each table."""
    offs: defaultdict[object, dict[Billed, Fraction]] = defaultdict(dict)
    for billed in bills:
        table, off = price.table(billed), Fraction(billed.total - price.total(billed))
        basic = Fraction(amounts_of(price.case(billed)).figures["basic"])
        if 2 * abs(off) < basic:
            offs[table][billed] = off * Fraction(table.basic) / basic
    spread = Fraction(len(price.stretches[0]) - 1, 100)
    moved: dict[Billed, Fraction] = {}
    for own in offs.values():
        usual = sorted(own.values())[len(own) // 2]
        alike = {
            b: off
            for b, off in own.items()
            if abs(off - usual) <= _CUT_YEN + spread * Fraction(b.case.volume)
        }
        if 2 * len(alike) > len(own):
            moved |= alike
    return max(([b for b, off in moved.items() if (off > 0) == way] for way in (True, False)), key=len)
