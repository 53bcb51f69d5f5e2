"""Contracts without a tariff, priced on the tables that their own bills show."""

from collections import ChainMap
from collections.abc import Hashable, Iterable, Iterator, MutableMapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import cast

from reconcile.analysis.prices import Price, price_of
from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.estimates.by_peers import judge_by_tables
from reconcile.audit.estimates.judge import judge_unproved, unproved
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.estimates.verdicts import Estimates, contract_of, names_of
from reconcile.audit.results import Result
from reconcile.core.findings import SET_ASIDE, Basis
from reconcile.core.text import company_key, name_key
from reconcile.core.usage import Usage
from reconcile.rating.case import Pricing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import amounts_of
from reconcile.rating.rate import Rated, rate
from reconcile.tariff.bare import bare_edition
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.notices import Notice
from reconcile.tariff.terms import Edition, Rate

_PREFIX = "peers/"


def is_learnt(tariff: TariffRef | None) -> bool:
    return tariff is not None and tariff.id.startswith(_PREFIX)


def is_on_learnt_tables(result: Result) -> bool:
    """Tell whether it is priced on tables that only the bills vouch for."""
    edition = result.edition
    return is_learnt(result.tariff) or (
        result.basis is Basis.PEERS and edition is not None and edition.monthly
    )


def without_ticks(usage: Usage, tariff: TariffRef, library: Library) -> Price | None:
    """Return the price that a usage would have if none of its contract's rows were ticked."""
    if not _has_ticks(tariff, library):
        return None
    if isinstance(price := price_of(rate(usage, tariff, library.before_ticking)), Price):
        return price
    learnt = TariffRef(_learnt_id(tariff))
    amounts = rate(usage, learnt, library).amounts if learnt.id in library.catalogue.editions else None
    return Price(amounts, Basis.PEERS) if amounts else None


def _has_ticks(tariff: TariffRef, library: Library) -> bool:
    return any(n.is_ticked for own in library.catalogue.notices.get(tariff.id, {}).values() for n in own)


def _learnt_id(tariff: TariffRef) -> str:
    return f"{_PREFIX}{tariff.id}/{tariff.plan or ''}"


def _learnt_beside_ticks(rows: BillRows, library: Library) -> Iterator[tuple[str, Learnt]]:
    """Yield the tables that the bills of each contract with ticks show, under the id that they get."""
    rows = rows.where(rows.choices(lambda choice: choice.tariff and _has_ticks(choice.tariff, library)))
    rows = rows.where(rows.amounts(lambda amounts: amounts.total is not None and amounts.volume is not None))
    rows = rows.where(rows.judgements(lambda judgement: judgement.status not in SET_ASIDE))
    for tariff, own in rows.split(rows.choices(lambda choice: choice.tariff)).items():
        assert tariff
        found = Estimates(rows.table, witnesses_from=len(rows.table))
        list(judge_by_tables(found.results(own.positions), library, found))
        yield from ((_learnt_id(tariff), month) for month in found.learnt)


def with_learnt_rates(
    parts: Sequence[list[Result]], table: BillTable, library: Library
) -> tuple[list[list[Result]], Library]:
    """Price the bills on which their peers gave a verdict, and add the unknown contracts to the library."""
    every = {result.position: result for part in parts for result in part}
    unpriced = {position: result for position, result in every.items() if _lacks_tables(result)}
    rows = BillRows(table, list(every))
    # A contract that is known for another month is judged with all its utility's bills.
    judged = rows if any(result.tariff for result in unpriced.values()) else BillRows(table, list(unpriced))
    # A check says nothing of earlier bills, and here they need their tables as much as the others.
    found = Estimates(table, witnesses_from=len(table))
    judge_unproved(unproved(judged), {}, library, found, rows)
    shifted = {position: case for positions, case in found.shifted for position in positions}
    verdicts = {
        position: finding
        for positions, finding in found.findings
        if finding.basis is Basis.PEERS
        for position in positions
        if position in unpriced
    }
    beside_ticks = list(_learnt_beside_ticks(rows, library))
    if not (verdicts or beside_ticks):
        return list(parts), library
    names = {contract_of(None, *names_of(unpriced[at], library.catalogue)) for at in verdicts}
    learnt = [month for month in found.learnt if contract_of(None, month.utility, month.contract) in names]
    tariffs: dict[Hashable, TariffRef] = {}
    by_id = []
    for month in sorted(learnt, key=lambda month: month.month):
        first = TariffRef(_PREFIX + f"{month.utility} {month.contract}".strip().replace(":", "-"))
        key = company_key(month.utility), name_key(month.contract)
        by_id.append((tariffs.setdefault(key, first).id, month))
    on_learnt = _knowing([*by_id, *beside_ticks], library)
    priced = {}
    for position, finding in verdicts.items():
        result = unpriced[position]
        ruling, case = result.ruling, shifted.get(position)
        tariff = tariffs.get(contract_of(None, *names_of(result, library.catalogue)))
        if case is None and tariff and (rated := rate(result.bill.usage, tariff, on_learnt)).amounts:
            ruling, case = ruling or rated.ruling, rated.case
        if ruling and case:
            ruling, amounts = _priced_by(ruling, case.pricing), amounts_of(case)
            findings = result.findings if result.basis else (*result.findings, finding)
            priced[result] = result.repriced(result.bill, Rated(ruling, case, amounts, ()), findings)
    return [[priced.get(result, result) for result in part] for part in parts], on_learnt


def _lacks_tables(result: Result) -> bool:
    return result.tariff is None or (result.ruling is not None and result.ruling.pricing is None)


@lru_cache(maxsize=20_000)
def _priced_by(ruling: Ruling, pricing: Pricing) -> Ruling:
    return replace(ruling, pricing=pricing, missing=())


def _knowing(learnt: Iterable[tuple[str, Learnt]], library: Library) -> Library:
    """Return the library with each month's tables as a notice of the tariff that has that id."""
    catalogue = copy(library.catalogue)
    catalogue.notices = dict(catalogue.notices)
    editions: dict[str, tuple[Edition, ...]] = {}
    for tariff_id, month in sorted(learnt, key=lambda pair: pair[1].month):
        tax = library.prices.tax_on(month.month.shift(-1).last_day).percent
        edition = bare_edition(tariff_id, month.utility, month.contract, month.month.first_day, tax)
        editions.setdefault(tariff_id, (edition,))
        notice = Notice(tariff_id, month.month, tax, month.before_tax, _tables(month), {}, "")
        catalogue.notices.setdefault(tariff_id, {})[month.month] = [notice]
    catalogue.editions = ChainMap(
        editions, cast(MutableMapping[str, tuple[Edition, ...]], catalogue.editions)
    )
    return Library(catalogue, library.prices, library.assumptions)


def _tables(month: Learnt) -> tuple[Rate, ...]:
    """A usage that no bills show takes the table above it, or else the highest."""
    known = [row for row in month.rates if row.unit is not None]
    return tuple(
        Rate.model_construct(up_to=None if row is known[-1] else row.up_to, basic=row.basic, unit=row.unit)
        for row in known
    )
