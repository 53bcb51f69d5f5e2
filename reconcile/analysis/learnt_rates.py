"""Contracts without a tariff, priced on the tables that their own bills show."""

from collections import ChainMap
from collections.abc import Hashable, MutableMapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import cast

from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.estimates.by_peers import contract_of
from reconcile.audit.estimates.judge import judge_unproved, unproved
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.estimates.verdicts import Estimates, names_of
from reconcile.audit.results import Result
from reconcile.core.findings import Basis
from reconcile.core.text import company_key, name_key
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
    if not verdicts:
        return list(parts), library
    names = {contract_of(None, *names_of(unpriced[at], library.catalogue)) for at in verdicts}
    learnt = [month for month in found.learnt if contract_of(None, month.utility, month.contract) in names]
    on_learnt, tariffs = _knowing(learnt, library)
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


def _knowing(learnt: list[Learnt], library: Library) -> tuple[Library, dict[Hashable, TariffRef]]:
    catalogue = copy(library.catalogue)
    catalogue.notices = dict(catalogue.notices)
    editions: dict[str, tuple[Edition, ...]] = {}
    tariffs: dict[Hashable, TariffRef] = {}
    for month in sorted(learnt, key=lambda month: month.month):
        tariff_id = _PREFIX + f"{month.utility} {month.contract}".strip().replace(":", "-")
        key = company_key(month.utility), name_key(month.contract)
        tariff_id = tariffs.setdefault(key, TariffRef(tariff_id)).id
        tax = library.prices.tax_on(month.month.shift(-1).last_day).percent
        edition = bare_edition(tariff_id, month.utility, month.contract, month.month.first_day, tax)
        editions.setdefault(tariff_id, (edition,))
        notice = Notice(tariff_id, month.month, tax, month.before_tax, _tables(month), {}, "")
        catalogue.notices.setdefault(tariff_id, {})[month.month] = [notice]
    catalogue.editions = ChainMap(
        editions, cast(MutableMapping[str, tuple[Edition, ...]], catalogue.editions)
    )
    return Library(catalogue, library.prices, library.assumptions), tariffs


def _tables(month: Learnt) -> tuple[Rate, ...]:
    """A usage that no bills show takes the table above it, or else the highest."""
    known = [row for row in month.rates if row.unit is not None]
    return tuple(
        Rate.model_construct(up_to=None if row is known[-1] else row.up_to, basic=row.basic, unit=row.unit)
        for row in known
    )
