"""Contracts without a tariff, priced on the tables that their own bills show."""

from collections import ChainMap
from collections.abc import Hashable, MutableMapping, Sequence
from copy import copy
from typing import cast

from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.estimates.by_peers import contract_of
from reconcile.audit.estimates.judge import judge_unproved, unproved
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.estimates.verdicts import Estimates
from reconcile.audit.results import Result
from reconcile.core.findings import Basis
from reconcile.core.text import company_key, name_key
from reconcile.rating.library import Library
from reconcile.rating.rate import rate
from reconcile.tariff.bare import bare_edition
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.notices import Notice
from reconcile.tariff.terms import Edition, Rate

_PREFIX = "peers/"


def is_learnt(tariff: TariffRef | None) -> bool:
    return tariff is not None and tariff.id.startswith(_PREFIX)


def with_learnt_rates(
    parts: Sequence[list[Result]], table: BillTable, library: Library
) -> tuple[list[list[Result]], Library]:
    """Price the bills on which their peers gave a verdict, and add those contracts to the library."""
    # A check says nothing of earlier bills, and here they need their tables as much as the others.
    unknown = {result.position: result for part in parts for result in part if result.tariff is None}
    found = Estimates(table, witnesses_from=len(table))
    judge_unproved(unproved(BillRows(table, list(unknown))), {}, library, found)
    if not found.learnt:
        return list(parts), library
    library, tariffs = _knowing(found.learnt, library)
    priced = {}
    for positions, finding in found.findings:
        for result in map(unknown.__getitem__, positions) if finding.basis is Basis.PEERS else ():
            bill = result.bill
            tariff = tariffs.get(contract_of(None, bill.utility, bill.tariff))
            if tariff and (rated := rate(bill.usage, tariff, library)).amounts:
                findings = result.findings if result.basis else (*result.findings, finding)
                priced[result] = result.repriced(bill, rated, findings)
    return [[priced.get(result, result) for result in part] for part in parts], library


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
