"""The contract list: each customer's tariff and figures, one row for each change."""

from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key
from reconcile.intake.bills import columns as export
from reconcile.intake.bills.bill import quantity_in
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.records import InputFile, Record, read_tables
from reconcile.intake.tables.schema import Column, Schema

CONTRACTS = Schema(
    "contracts",
    (
        export.CUSTOMER_ID._replace(
            spellings=f"{export.CUSTOMER_ID.spellings} | {export.SITE_CODES} | {export.SITE_NAMES}"
        ),
        export.CUSTOMER_NAME,
        export.UTILITY,
        export.SUPPLY_POINT,
        export.TARIFF,
        Column("signed", dates.day, "契約成立日 契約日 契約締結日 signed_date"),
        Column("start", dates.day, "適用開始日 料金適用開始日 契約開始日 start_date from | 開始日"),
        Column("end", dates.day, "適用終了日 契約終了日 解約日 end_date to | 終了日"),
        export.METERS,
        export.CONTRACT_MAX,
        export.CONTRACT_ANNUAL,
        export.DIRECT_DEBIT,
        export.PAYMENT_METHOD,
        export.OPTIONS,
        Column("meter_merge", dates.day, "メーター統合工事日"),
    ),
    ("customer_id", "tariff"),
)


class Contract(NamedTuple):
    place: str
    row: int
    problems: tuple[Message, ...]
    customer_id: str | None
    customer_name: str | None
    utility: str | None
    supply_point: str | None
    tariff: str | None
    signed: date | None
    start: date | None
    end: date | None
    meters: int | None
    contract_max: Amount | None
    contract_annual: Amount | None
    direct_debit: bool | None
    payment_method: bool | None
    options: frozenset[str] | None
    meter_merge: date | None
    # Its other columns of numbers, by `header_key`: a tariff's charge may be worked on one.
    quantities: tuple[tuple[str, Amount], ...]

    @property
    def since(self) -> date:
        return self.start or self.meter_merge or self.signed or date.min


def read_contracts(path: Path, renaming: Renaming) -> tuple[list[Contract], InputFile]:
    tables = read_tables(path, "contracts", [CONTRACTS], renaming)
    return [_contract(record) for record in tables.records], tables.file


def _contract(record: Record) -> Contract:
    problems = record.problems("customer_id", "tariff")
    start, end = record.get("start") or record.get("signed"), record.get("end")
    if start and end and end < start:
        problems.append(record.problem("end", msg("cell.period-backwards", start=start, end=end)))
    for key in ("customer_id", "supply_point"):
        if isinstance(record.get(key), values.DamagedId):
            problems.append(record.problem(key, msg("cell.damaged-id")))
    others = (
        (header_key(record.layout.headers[at]), quantity_in(cell)) for at, cell in record.unread().items()
    )
    quantities = tuple((key, amount) for key, amount in others if amount is not None)
    figures: tuple[Any, ...] = (*(record.get(column.key) for column in CONTRACTS.columns), quantities)
    return Contract(record.layout.place, record.row, tuple(map(record.in_file, problems)), *figures)
