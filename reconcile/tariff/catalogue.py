"""All the editions at hand, found by name and by date."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from operator import attrgetter, ne
from typing import Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import company_key, name_key, nearest, short_company
from reconcile.tariff.names import Names
from reconcile.tariff.notices import Notice
from reconcile.tariff.shelf import NO_SHELF, Listing, Shelf
from reconcile.tariff.terms import Edition, Topic

_INHERITED: dict[str, tuple[Topic, ...]] = {
    "proration": ("proration", "proration_contract_start", "proration_closing"),
    "payment": ("deadline", "late_price", "interest", "collection"),
}
_ASSUMED_WITHOUT_CLAUSE: tuple[Topic, ...] = ("holidays", "collection", "contract_change", "interruption")
_MOST_CHOICES, _LONG_NAME = 6, 8
_first_day = attrgetter("effective")


class TariffRef(NamedTuple):
    id: str
    plan: str | None = None

    def __str__(self) -> str:
        return self.id if self.plan is None else f"{self.id}:{self.plan}"


def is_among(tariff: object, chosen: Collection[TariffRef]) -> bool:
    """A choice without a plan stands for all its plans."""
    return isinstance(tariff, TariffRef) and (tariff in chosen or TariffRef(tariff.id) in chosen)


class _Families(Mapping[str, tuple[Edition, ...]]):
    """Each tariff's editions, the earliest first. Those on the shelf are read when first asked for."""

    def __init__(self, own: Mapping[str, list[Edition]], shelf: Shelf) -> None:
        self._own, self._shelf = own, shelf
        self._read: dict[str, tuple[Edition, ...]] = {}

    def __getitem__(self, tariff_id: str) -> tuple[Edition, ...]:
        if tariff_id not in self._read:
            if tariff_id not in self:
                raise KeyError(tariff_id)
            by_day = {e.effective: e for e in (*self._shelf.read(tariff_id), *self._own.get(tariff_id, ()))}
            family = sorted(by_day.values(), key=_first_day)
            self._read[tariff_id] = tuple(_complete(edition, family) for edition in family)
        return self._read[tariff_id]

    def __contains__(self, tariff_id: object) -> bool:
        return tariff_id in self._own or tariff_id in self._shelf.listings

    def __iter__(self) -> Iterator[str]:
        return iter(sorted({*self._own, *self._shelf.listings}))

    def __len__(self) -> int:
        return len({*self._own, *self._shelf.listings})


class Catalogue:
    def __init__(
        self, editions: Iterable[Edition], notices: Iterable[Notice] = (), shelf: Shelf = NO_SHELF
    ) -> None:
        """The editions and notices are the user's, and outrank what is on the shelf."""
        own: defaultdict[str, list[Edition]] = defaultdict(list)
        for edition in editions:
            own[edition.id].append(edition)
        self._shelf = shelf
        self.editions: Mapping[str, tuple[Edition, ...]] = _Families(dict(own), shelf)
        self.notices: dict[str, dict[Month, list[Notice]]] = {}
        claims = set()
        for notice in notices:
            self.notices.setdefault(notice.tariff_id, {}).setdefault(notice.month, []).append(notice)
            claims.add((notice.tariff_id, name_key(notice.contract)))
        listings = {**shelf.listings, **{id_: Listing.of(self.editions[id_]) for id_ in own}}
        self.names = Names(listings, frozenset(own), frozenset(claims))

    def notice_for(self, tariff: TariffRef, month: Month, tax_percent: Amount) -> Notice | None:
        """In the month of a change of tax there may be one for each rate."""
        found = [n for n in self.notices.get(tariff.id, {}).get(month, ()) if n.covers(tariff.plan)]
        return min(found, key=lambda notice: notice.tax_percent != tax_percent, default=None)

    def begun_by(self, tariff_id: str, day: date) -> Edition | None:
        """The latest edition that began on or before the day, even if it has lapsed."""
        family = self.editions[tariff_id]
        index = bisect_right(family, day, key=_first_day)
        return family[index - 1] if index else None

    def neighbours(self, edition: Edition) -> tuple[Edition | None, Edition | None]:
        family = self.editions[edition.id]
        index = bisect_right(family, (edition.under_notice or edition).effective, key=_first_day) - 1
        return (family[index - 1] if index else None, family[index + 1] if index + 1 < len(family) else None)

    def has_shipped_prices(self, edition: Edition) -> bool:
        """Whether what was published for the shipped edition holds for this one."""
        units = [rate.unit for rate in edition.rates]
        return any([rate.unit for rate in other.rates] == units for other in self._shelf.read(edition.id))

    def is_supplied(self, ref: TariffRef) -> bool:
        """Tell whether the user gave its tariff, or a notice for it."""
        notices = (notice for month in self.notices.get(ref.id, {}).values() for notice in month)
        return bool(self.editions[ref.id][-1].file) or any(notice.covers(ref.plan) for notice in notices)

    def title(self, ref: TariffRef) -> str:
        latest = self.editions[ref.id][-1]
        return latest.title.removesuffix(latest.name) + latest.plan_name(ref.plan)

    def names_of(self, ref: TariffRef) -> tuple[str, str]:
        """Return its utility and its name, written so that they find it again."""
        latest = self.editions[ref.id][-1]
        utility, name = short_company(latest.utility), latest.plan_name(ref.plan)
        return utility, name if self.resolve(name, utility) == ref else str(ref)

    def says_utility(self, name: str, ref: TariffRef) -> bool:
        """Tell whether a name for this tariff is its id, or begins with its utility's."""
        utilities = tuple(map(company_key, self.names.listings[ref.id].utilities))
        return name.strip().partition(":")[0] == ref.id or company_key(name).startswith(utilities)

    def resolve(
        self, name: str, utility: str | None = None, default: TariffRef | None = None
    ) -> TariffRef | Message:
        """The tariff that a name stands for, or what to supply. `default` completes a bare plan."""
        tariff_id, _, plan = name.strip().partition(":")
        if tariff_id in self.editions:
            found = {TariffRef(tariff_id, self._plan_key(tariff_id, plan) or plan or None)}
        else:
            found = self._named(name, utility, default) or self._bare_plan(name, utility, default)
        if len(found) > 1 and default and any(ref.id == default.id for ref in found):
            found = {ref for ref in found if ref.id == default.id}
        if len(found) > 1 and len({ref.id for ref in found}) == 1:
            found = {ref for ref in found if ref.plan}
        if len(found) > 1:
            titles = sorted(map(self.title, sorted(found, key=str)[:_MOST_CHOICES]))
            choices = (*titles, "…") if len(found) > _MOST_CHOICES else tuple(titles)
            key = "library.districts" if utility else "missing.ambiguous"
            return msg(key, name=name, utility=utility, choices=choices)
        if not found:
            return self._unknown(name, utility, default)
        ref = found.pop()
        return default if default and ref == TariffRef(default.id) else ref

    def candidates(self, name: str | None, utility: str | None) -> tuple[TariffRef, ...]:
        """Every tariff and plan that a name may stand for. Without a name, all those of the utility."""
        if name is None:
            found = {TariffRef(id_) for id_ in self.names.unshadowed(utility)} if utility else set()
        elif name.strip() in self.editions:
            found = {TariffRef(name.strip())}
        else:
            found = self._named(name, utility)
            if utility and not found:
                found = {TariffRef(*ref) for ref in self.names.loosely(name, utility)}
        return self._with_plans(found)

    def namesakes(self, name: str) -> tuple[TariffRef, ...]:
        """Return every tariff and plan that bears a name, those that the user's outrank included."""
        return self._with_plans({TariffRef(*ref) for ref in self.names.bearing(name)})

    def _with_plans(self, found: Iterable[TariffRef]) -> tuple[TariffRef, ...]:
        plans = (
            TariffRef(ref.id, plan)
            for ref in found
            for plan in ((ref.plan,) if ref.plan else tuple(self.names.listings[ref.id].plans) or (None,))
        )
        return tuple(sorted(set(plans), key=str))

    def _named(self, name: str, utility: str | None, default: TariffRef | None = None) -> set[TariffRef]:
        return {
            TariffRef(*found) for found in self.names.find(name, utility, default.id if default else None)
        }

    def ids_of(self, utility: str) -> list[str]:
        return self.names.ids_of(utility)

    def belongs(self, tariff_id: str, utility: str) -> bool:
        return tariff_id in self.names.ids_of(utility)

    def _plan_key(self, tariff_id: str, text: str) -> str | None:
        keys = self.names.listings[tariff_id].plans
        return next(
            (plan for plan in keys if name_key(text) in (name_key(plan), name_key(plan + "種"))), None
        )

    def _bare_plan(self, name: str, utility: str | None, default: TariffRef | None) -> set[TariffRef]:
        # A bare number may be a billing system's own code, so only --tariff makes it a plan.
        ids = [default.id] if default else self.ids_of(utility) if utility and not name.isdigit() else []
        return {TariffRef(id_, plan) for id_ in ids if (plan := self._plan_key(id_, name))}

    def _unknown(self, name: str, utility: str | None, default: TariffRef | None) -> Message:
        """Return what to supply. Only the utility's own names are offered; with none, the user's."""
        shown = f"{utility} {name}" if utility else name
        utility = utility or (
            self.editions[default.id][-1].utility if default else self.names.utility_in(name)
        )
        ids = self.ids_of(utility) if utility else self.names.listings
        offered = [*ids] if utility or name.isascii() else []
        for id_ in ids:
            spellings = (spelling for spelling, _ in self.names.listings[id_].spellings())
            is_theirs = utility or id_ in self.names.own
            offered += (spelling for spelling in spellings if is_theirs or _is_misspelt(name, spelling))
        if close := nearest(name, sorted(set(offered))):
            return msg("missing.tariff-near", name=shown, nearest=close)
        return msg("missing.tariff", name=shown)


def _is_misspelt(name: str, right: str) -> bool:
    """Tell whether a long name has just one wrong character, as 給湯機 for 給湯器."""
    typed, known = name_key(name), name_key(right)
    return len(typed) == len(known) >= _LONG_NAME and sum(map(ne, typed, known)) == 1


def _complete(edition: Edition, family: list[Edition]) -> Edition:
    """Borrow what an edition leaves out from the nearest one that has it, and mark that as assumed."""
    nearest_first = sorted(family, key=lambda other: abs(other.effective - edition.effective))
    changes: dict[str, Any] = {}
    assumed = [*edition.assumed, *(rule for rule in _ASSUMED_WITHOUT_CLAUSE if rule not in edition.clauses)]
    for section in ("aliases", "plans", *_INHERITED):
        if section not in edition.model_fields_set:
            assumed += _INHERITED.get(section, ())
            if lender := next((other for other in nearest_first if section in other.model_fields_set), None):
                changes[section] = getattr(lender, section)
    if edition.changeover is None:
        assumed.append("changeover")
    if edition.settlements.excess_percent and "peak_season" not in edition.clauses:
        assumed.append("peak_season")
    return edition.model_copy(update={**changes, "assumed": tuple(dict.fromkeys(assumed))})
