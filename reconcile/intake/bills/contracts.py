"""The contract list: the register of supplies, with one row for each change of contract."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.ids import id_key
from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key, narrow
from reconcile.intake.bills import columns as export
from reconcile.intake.bills import site_lists
from reconcile.intake.bills.bill import quantity_in
from reconcile.intake.formats.cells import Source, cell_text, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.figures import ID_LIKE
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.noted_days import NotedDay, noted_day
from reconcile.intake.tables.records import InputFile, Record, Tables, tables_in
from reconcile.intake.tables.schema import Column, Schema

# What may name a supply, the best first.
NAMES = ("customer_id", "site_code", "site")

CONTRACTS = Schema(
    "contracts",
    (
        export.CUSTOMER_ID,
        Column("site", values.text, f"{export.SITE_NAMES} 事業所 | 名称"),
        Column(
            "department",
            values.text,
            "部門 部門名 部署 部署名 負担部門 | 事業部 事業部名 所属 所属部門 管轄部門",
        ),
        export.UTILITY,
        export.TARIFF,
        Column(
            "opened",
            noted_day,
            "開栓日 開栓年月日 供給開始日 ガス使用開始日"
            " | 開店日 開店年月日 開店年月 オープン日 OPEN日 開業日 開設日 営業開始日 出店日 | 開店予定日",
        ),
        Column(
            "closed",
            noted_day,
            "閉栓日 閉栓年月日 供給終了日 ガス使用終了日"
            " | 閉店日 閉店年月日 閉店年月 クローズ日 閉鎖日 廃止日 営業終了日 退店日 | 閉店予定日",
        ),
        Column("site_code", values.identifier, export.SITE_CODES),
        export.CUSTOMER_NAME,
        export.SUPPLY_POINT,
        Column("signed", noted_day, "契約成立日 契約日 契約締結日 signed_date"),
        Column("start", noted_day, "適用開始日 料金適用開始日 契約開始日 start_date from | 開始日"),
        Column("end", noted_day, "適用終了日 契約終了日 解約日 end_date to | 終了日"),
        export.METERS,
        export.CONTRACT_MAX,
        export.CONTRACT_ANNUAL,
        export.DIRECT_DEBIT,
        export.PAYMENT_METHOD,
        export.OPTIONS,
        Column("meter_merge", dates.day, "メーター統合工事日"),
        Column("entered", values.text, "追記した項目"),
    ),
    (" | ".join(NAMES),),
)
# Nearly any table names customers or sites, so a file that was not given as the list must say more.
PLAINLY_CONTRACTS = replace(CONTRACTS, needs=(*CONTRACTS.needs, "tariff | utility | opened | closed"))

_OF_GAS = re.compile("栓|ガス|供給")


class SupplyDay(NamedTuple):
    """When a supply opened or closed: between two days, which are the same where it is known."""

    earliest: date
    latest: date
    # It is the site's day, and the gas may have been opened before it, or closed after it.
    is_of_site: bool = False
    # It is the last contract's last day, which a regular period may outlast.
    is_of_contract: bool = False


class Contract(NamedTuple):
    place: str
    row: int
    problems: tuple[Message, ...] = ()
    # As a bill has it: the customer's number, or else the site's code, or else the site's name.
    customer_id: str | None = None
    # Whether that is the customer's number.
    is_numbered: bool = False
    # Whether it is billed while it is open. None for a site that the list gives no number, as it does others.
    is_billed: bool | None = True
    customer_name: str | None = None
    site_code: str | None = None
    site: str | None = None
    department: str | None = None
    utility: str | None = None
    supply_point: str | None = None
    tariff: str | None = None
    opened: SupplyDay | None = None
    closed: SupplyDay | None = None
    signed: date | None = None
    start: date | None = None
    end: date | None = None
    meters: int | None = None
    contract_max: Amount | None = None
    contract_annual: Amount | None = None
    direct_debit: bool | None = None
    payment_method: bool | None = None
    options: frozenset[str] | None = None
    meter_merge: date | None = None
    # Its other columns of numbers, by `header_key`: a tariff's charge may be worked on one.
    quantities: tuple[tuple[str, Amount], ...] = ()

    @property
    def since(self) -> date:
        return self.start or self.meter_merge or self.signed or date.min

    @property
    def names(self) -> list[str]:
        return list(filter(None, (self.customer_id, self.site_code, self.site)))


def read_contracts(path: Path, renaming: Renaming) -> tuple[list[Contract], InputFile]:
    source = open_file(path)
    tables = list_in(source, path, renaming)
    contracts = contracts_in(tables)
    tables.file.left_out[:] = (_settled(left, source, contracts) for left in tables.file.left_out)
    return contracts, tables.file


def list_in(source: Source, path: Path, renaming: Renaming) -> Tables:
    """Return the list's tables, without the sheets of electricity and water."""
    others = [name for name in source.sheets if site_lists.is_of_another_service(name)]
    own = {name: load for name, load in source.sheets.items() if name not in others} or source.sheets
    tables = tables_in(
        replace(source, sheets=own), path, "contracts", [CONTRACTS], renaming, site_lists.ListFinder
    )
    reason = msg("supplies.other-service")
    tables.file.left_out += (LeftOut(source.name, name, reason) for name in others if name not in own)
    return tables


def contracts_in(tables: Tables) -> list[Contract]:
    found = [contract for record in tables.records for contract in _contracts(record)]
    # Where the list gives some sites a number, or a utility, a site with none has no gas that it knows of.
    numbered = {contract.place for contract in found if contract.is_numbered}
    any_has_gas = any(map(_has_gas, found))
    return _joined(
        [
            contract._replace(is_billed=None)
            if contract.is_billed
            and not contract.is_numbered
            and (contract.place in numbered or (any_has_gas and not _has_gas(contract)))
            else contract
            for contract in found
        ]
    )


def _has_gas(contract: Contract) -> bool:
    return bool(contract.is_numbered or contract.utility or contract.tariff)


def _contracts(record: Record) -> Iterator[Contract]:
    """Yield one for each number on the row, or for its site."""
    number, site = record.get("customer_id"), record.get("site")
    site_name = record.get("site_code") or (site and narrow(site))
    if _is_heading(record):
        return
    stated: dict[str, Any] = {key: value for key, value in record.values.items() if key in Contract._fields}
    stated |= {key: site_lists.stated(record.get(key)) for key in ("utility", "tariff")}
    stated |= {key: _supply_day(record, key) for key in ("opened", "closed")}
    for key in ("signed", "start", "end"):
        day = record.get(key)
        stated[key] = (day.latest if key == "end" else day.earliest) if isinstance(day, NotedDay) else None
    faults = {key: fault for key, fault in record.faults.items() if key != "opened"}
    problems = record._replace(faults=faults).problems()
    if not (number or site_name or problems):
        problems = record.problems(min(record.layout.columns.keys() & NAMES))
    # Taken for a blank, such a word would put a contract in force that is only planned.
    if isinstance(record.get("start"), str):
        problems.append(record.problem("start", msg("cell.not-date")))
    start, end = stated["start"] or stated["signed"], stated["end"]
    if start and end and end < start:
        problems.append(record.problem("end", msg("cell.period-backwards", start=start, end=end)))
    for key in ("customer_id", "supply_point"):
        if isinstance(record.get(key), values.DamagedId):
            problems.append(record.problem(key, msg("cell.damaged-id")))
    others = (
        (header_key(record.layout.headers[at]), quantity_in(cell)) for at, cell in record.unread().items()
    )
    is_idle = any(stated[key] is None for key in site_lists.undated_changes(record))
    contract = Contract(
        place=record.layout.place,
        row=record.row,
        problems=tuple(map(record.in_file, problems)),
        is_billed=not (is_idle or site_lists.has_no_city_gas(record)),
        quantities=tuple((key, amount) for key, amount in others if amount is not None),
        **stated,
    )
    numbers = site_lists.numbers_in(number) if site_name else filter(None, [number])
    yield from [contract._replace(customer_id=each, is_numbered=True) for each in numbers] or [
        contract._replace(customer_id=site_name)
    ]


def _is_heading(record: Record) -> bool:
    """Tell whether it is a line of words among rows that have more, such as a region's name or a footnote."""
    filled = [cell_text(cell) for cell in record.cells if not is_blank(cell)]
    is_alone = len(filled) == 1 and not ID_LIKE.fullmatch(narrow(filled[0]))
    return is_alone and (not record.get("site") or filled[0].strip().startswith(tuple("※*＊■●◆【<＜(（")))


def _supply_day(record: Record, key: str) -> SupplyDay | None:
    """Return the gas's own day, or else the site's, if the list has a column for each."""
    days = {record.layout.header_of(key): record.get(key)}
    for at, cell in record.unread().items():
        if CONTRACTS.by_header.get(header_key(header := record.layout.headers[at]), ("",))[0] == key:
            with suppress(values.Refusal):
                days[header] = noted_day(cell)
    noted = ((header, day) for header, day in days.items() if isinstance(day, NotedDay))
    return next((SupplyDay(*day, is_of_site=not _OF_GAS.search(header)) for header, day in noted), None)


def _joined(contracts: list[Contract]) -> list[Contract]:
    """Make one of the rows that several sheets have for a supply, such as its site's and its gas's."""
    if len({contract.place for contract in contracts}) < 2:
        return contracts
    kept: list[Contract] = []
    by_name: defaultdict[str, list[int]] = defaultdict(list)
    for contract in sorted(contracts, key=lambda c: (not c.is_numbered, not c.tariff, not c.utility)):
        keys = set(map(id_key, contract.names))
        same = {at for key in keys for at in by_name[key] if _is_same(kept[at], contract)}
        for at in same:
            lent = {key: value for key, value in contract._asdict().items() if getattr(kept[at], key) is None}
            lent["is_billed"] = contract.is_billed is not False and kept[at].is_billed
            kept[at] = kept[at]._replace(**lent)
        if not same:
            for key in keys:
                by_name[key].append(len(kept))
            kept.append(contract)
    return kept


def _is_same(kept: Contract, other: Contract) -> bool:
    keys = ["site_code", "supply_point", "utility", "tariff", "opened", "closed", "signed", "start", "end"]
    if other.is_numbered:
        keys.append("customer_id")
    pairs = ((getattr(kept, key), getattr(other, key)) for key in keys)
    is_dated = other.since not in (date.min, kept.since) and other.tariff
    return (
        kept.place != other.place
        and not (is_dated or (other.problems and _has_gas(other)))
        and all(id_key(str(own)) == id_key(str(theirs)) for own, theirs in pairs if own and theirs)
    )


def _settled(left: LeftOut, source: Source, contracts: Sequence[Contract]) -> LeftOut:
    """Of the rows that were not read, suspect only those with what may be one more customer's number."""
    if not left.is_open or not contracts:
        return left
    listed = {contract.customer_id or "" for contract in contracts}
    shapes = {_shape(contract.customer_id or "") for contract in contracts if contract.is_numbered}
    tariffs = {contract.tariff for contract in contracts}
    rows = list(source.sheets[left.sheet]().rows)

    def may_be_supply(number: int) -> bool:
        cells = {narrow(cell_text(cell)) for cell in rows[number - 1]}
        return not cells & listed and bool(cells & tariffs or shapes.intersection(map(_shape, cells)))

    return left._replace(
        suspects=tuple(each for each in left.suspects if each.row and may_be_supply(each.row))
    )


def _shape(number: str) -> str:
    return re.sub("[0-9]", "0", number)
