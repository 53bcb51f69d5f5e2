"""All the editions at hand, found by name and by date."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import company_key, name_key, nearest
from reconcile.tariff.notices import Notice
from reconcile.tariff.terms import Edition, Topic

_INHERITED: dict[str, tuple[Topic, ...]] = {
    "proration": ("proration", "proration_contract_start", "proration_closing"),
    "payment": ("deadline", "late_price", "interest", "collection"),
}
_ASSUMED_WITHOUT_CLAUSE: tuple[Topic, ...] = ("holidays", "collection", "contract_change", "interruption")


class TariffRef(NamedTuple):
    id: str
    plan: str | None = None

    def __str__(self) -> str:
        return self.id if self.plan is None else f"{self.id}:{self.plan}"


def is_among(tariff: object, chosen: Collection[TariffRef]) -> bool:
    """A choice without a plan stands for all its plans."""
    return isinstance(tariff, TariffRef) and (tariff in chosen or TariffRef(tariff.id) in chosen)


class Catalogue:
    def __init__(self, editions: Iterable[Edition], notices: Iterable[Notice] = ()) -> None:
        by_id: defaultdict[str, list[Edition]] = defaultdict(list)
        for edition in sorted(editions, key=lambda edition: (edition.id, edition.effective)):
            by_id[edition.id].append(edition)
        self.editions = {id_: tuple(_complete(e, family) for e in family) for id_, family in by_id.items()}
        self.notices: dict[str, dict[Month, list[Notice]]] = {}
        for notice in notices:
            self.notices.setdefault(notice.tariff_id, {}).setdefault(notice.month, []).append(notice)
        self._first_days = {id_: [e.effective for e in family] for id_, family in by_id.items()}
        self._by_name: defaultdict[str, set[TariffRef]] = defaultdict(set)
        self._spellings: list[str] = []
        for family in self.editions.values():
            for edition in family:
                for spelling, ref in names_of(edition):
                    self._spellings.append(spelling)
                    self._by_name[name_key(spelling)].add(ref)
                    self._by_name[company_key(edition.utility + spelling)].add(ref)

    def notice_for(self, tariff: TariffRef, month: Month, tax_percent: Amount) -> Notice | None:
        """In the month of a change of tax there may be one for each rate."""
        found = [n for n in self.notices.get(tariff.id, {}).get(month, ()) if n.covers(tariff.plan)]
        return min(found, key=lambda notice: notice.tax_percent != tax_percent, default=None)

    def begun_by(self, tariff_id: str, day: date) -> Edition | None:
        """The latest edition that began on or before the day, even if it has lapsed."""
        index = bisect_right(self._first_days[tariff_id], day)
        return self.editions[tariff_id][index - 1] if index else None

    def neighbours(self, edition: Edition) -> tuple[Edition | None, Edition | None]:
        family = self.editions[edition.id]
        index = self._first_days[edition.id].index((edition.under_notice or edition).effective)
        return (family[index - 1] if index else None, family[index + 1] if index + 1 < len(family) else None)

    def title(self, ref: TariffRef) -> str:
        latest = self.editions[ref.id][-1]
        return latest.title.removesuffix(latest.name) + latest.plan_name(ref.plan)

    def resolve(
        self, name: str, utility: str | None = None, default: TariffRef | None = None
    ) -> TariffRef | Message:
        """The tariff that a name stands for, or what to supply. `default` completes a bare plan."""
        tariff_id, _, plan = name.strip().partition(":")
        if tariff_id in self.editions:
            found = {TariffRef(tariff_id, self._plan_key(tariff_id, plan) or plan or None)}
        else:
            found = self._named(name, utility) or self._bare_plan(name, utility, default)
        if len(found) > 1 and default and any(ref.id == default.id for ref in found):
            found = {ref for ref in found if ref.id == default.id}
        if len(found) > 1 and len({ref.id for ref in found}) == 1:
            found = {ref for ref in found if ref.plan}
        if len(found) > 1:
            return msg("missing.ambiguous", name=name, choices=tuple(sorted(map(self.title, found))))
        if not found:
            return self._unknown(name, utility)
        ref = found.pop()
        return default if default and ref == TariffRef(default.id) else ref

    def candidates(self, name: str | None, utility: str | None) -> tuple[TariffRef, ...]:
        """Every tariff and plan that a name may stand for. Without a name, all those of the utility."""
        if name is None:
            found = {TariffRef(id_) for id_ in self.ids_of(utility)} if utility else set()
        elif name.strip() in self.editions:
            found = {TariffRef(name.strip())}
        else:
            found = self._named(name, utility)
        plans = (
            TariffRef(ref.id, plan)
            for ref in found
            for edition in self.editions[ref.id]
            for plan in ((ref.plan,) if ref.plan else edition.plan_keys or (None,))
        )
        return tuple(sorted(set(plans), key=str))

    def _named(self, name: str, utility: str | None) -> set[TariffRef]:
        found = self._by_name.get(name_key(name)) or self._by_name.get(company_key(name)) or ()
        return {ref for ref in found if utility is None or self.belongs(ref.id, utility)}

    def ids_of(self, utility: str) -> list[str]:
        return [tariff_id for tariff_id in self.editions if self.belongs(tariff_id, utility)]

    def belongs(self, tariff_id: str, utility: str) -> bool:
        return any(company_key(e.utility) == company_key(utility) for e in self.editions[tariff_id])

    def _plan_key(self, tariff_id: str, text: str) -> str | None:
        keys = (plan for edition in self.editions[tariff_id] for plan in edition.plan_keys)
        return next(
            (plan for plan in keys if name_key(text) in (name_key(plan), name_key(plan + "種"))), None
        )

    def _bare_plan(self, name: str, utility: str | None, default: TariffRef | None) -> set[TariffRef]:
        # A bare number may be a billing system's own code, so only --tariff makes it a plan.
        ids = [default.id] if default else self.ids_of(utility) if utility and not name.isdigit() else []
        return {TariffRef(id_, plan) for id_ in ids if (plan := self._plan_key(id_, name))}

    def _unknown(self, name: str, utility: str | None) -> Message:
        shown = f"{utility} {name}" if utility else name
        if others := self._by_name.get(name_key(name)):
            return msg("missing.tariff-near", name=shown, nearest=min(map(self.title, others)))
        if close := nearest(name, [*self._spellings, *self.editions]):
            return msg("missing.tariff-near", name=shown, nearest=close)
        return msg("missing.tariff", name=shown)


def names_of(edition: Edition) -> Iterator[tuple[str, TariffRef]]:
    for name in (edition.name, *edition.aliases):
        yield name, TariffRef(edition.id)
        for plan in edition.plan_keys:
            yield name + plan, TariffRef(edition.id, plan)
            if plan.isdigit():
                yield f"{name}{plan}種", TariffRef(edition.id, plan)
    for plan, names in edition.plans.items():
        for name in names:
            yield name, TariffRef(edition.id, plan)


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
