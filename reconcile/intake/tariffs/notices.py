"""The flat sheet copied from a utility's monthly notice. Each month becomes an edition with fixed prices."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import company_key, name_key, short_company
from reconcile.intake.bills.columns import TARIFF, UTILITY, YES_NO
from reconcile.intake.prices.files import ILLUSTRATIVE, READING_MONTH, SOURCE
from reconcile.intake.tables import values
from reconcile.intake.tables.records import Record
from reconcile.intake.tables.schema import Column, Schema
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import FORMAT
from reconcile.tariff.validation import Draft, Key


def limit(cell: object) -> Amount | None:
    return None if values.text(cell) in ("なし", "上限なし", "∞") else values.volume(cell)


UP_TO = Column("up_to", limit, "使用量の上限 上限 上限使用量 区分上限 limit table_limit")
BASIC = Column("basic", values.yen, "基本料金 basic_charge")
FLOW_BASIC = Column("flow_basic", values.unit_price, "流量基本料金単価 流量基本料金")
TABLE = Column("table", values.text, "料金表")

NOTICE = Schema(
    "notice",
    (
        UTILITY,
        TARIFF._replace(spellings="契約 contract " + TARIFF.spellings),
        READING_MONTH,
        TABLE,
        UP_TO,
        BASIC,
        Column("unit_price", values.unit_price, "調整単位料金 単位料金 adjusted_unit_price unit"),
        FLOW_BASIC,
        Column("discount_percent", values.percent, "割引率(%)"),
        Column("discount_cap", values.price, "割引上限"),
        Column("tax_percent", values.percent, "消費税率(%)"),
        Column("before_tax", values.flag, "税抜", YES_NO),
        SOURCE,
        ILLUSTRATIVE,
    ),
    ("utility", "tariff", "reading_month", "basic", "unit_price"),
)
_RATE_COLUMNS = {
    "table": "table",
    "up_to": "up_to",
    "basic": "basic",
    "unit": "unit_price",
    "flow_basic": "flow_basic",
}
_OF_THE_MONTH = ("discount_percent", "discount_cap", "tax_percent", "before_tax")


def notice_drafts(records: list[Record], known: Catalogue, statutes: Prices) -> Iterator[Draft]:
    """A contract that is known already joins its tariff, so that its names and payment terms still hold."""
    faults = [record.in_file(problem) for record in records for problem in record.problems(*NOTICE.needs)]
    if faults:
        raise ReconcileError(*faults)
    months: defaultdict[tuple[str, object], list[tuple[Record, str | None]]] = defaultdict(list)
    for record in records:
        found = known.resolve(record.get("tariff"), record.get("utility"))
        if not isinstance(found, TariffRef):
            found = TariffRef(
                f"{company_key(record.get('utility'))}/{name_key(record.get('tariff'))}".replace(":", "-")
            )
        months[found.id, record.get("reading_month")].append((record, found.plan))
    for (tariff_id, _), rows in months.items():
        rows.sort(
            key=lambda row: (
                row[1] or "",
                Decimal("Infinity") if row[0].get("up_to") is None else row[0].get("up_to"),
            )
        )
        yield _draft(tariff_id, rows, known, statutes)


def _draft(
    tariff_id: str, rows: list[tuple[Record, str | None]], known: Catalogue, statutes: Prices
) -> Draft:
    records = [record for record, _ in rows]
    first = records[0]
    month = first.get("reading_month")
    stated = {
        key: list(dict.fromkeys(r.get(key) for r in records if r.get(key) is not None))
        for key in _OF_THE_MONTH
    }
    percent, cap, tax, before_tax = (next(iter(stated[key]), None) for key in _OF_THE_MONTH)
    # In the month of a change, the notice is for running supplies, which keep the old rate.
    tax = statutes.tax_on(month.shift(-1).last_day).percent if tax is None else tax
    data: dict[str, Any] = {
        "format": FORMAT,
        "id": tariff_id,
        "utility": short_company(first.get("utility")) or first.get("utility"),
        "name": first.get("tariff"),
        "effective": month.first_day,
        "until": month.last_day,
        "source": first.get("source") or first.layout.file,
        "illustrative": any(record.get("illustrative") for record in records),
        "monthly": True,
        "rates": [_rate(record, plan) for record, plan in rows],
        "tax": {"percent": tax, "included": not before_tax},
        "subsidy": {"included": True},
        "assumed": ["total"],
    }
    if tariff_id in known.editions:
        parent = known.begun_by(tariff_id, month.last_day) or known.editions[tariff_id][0]
        data |= {
            key: getattr(parent, key)
            for key in ("utility", "name", "per_meter", "curtailment", "settlements")
        }
        if parent.discount and percent is None:
            data["discount"], data["assumed"] = parent.discount, ["total", "discount"]
    if percent:
        data["discount"] = {"percent": percent} | ({} if cap is None else {"cap": cap})
    faults: tuple[tuple[Key, Message], ...] = tuple(
        ((key,), msg("cell.given-twice")) for key in stated if len(stated[key]) > 1
    )
    return Draft(first.layout.place, data, partial(_locate, records), faults)


def _rate(record: Record, plan: str | None) -> dict[str, object]:
    rate = {key: record.get(column) for key, column in _RATE_COLUMNS.items()} | {"plan": plan}
    return {key: value for key, value in rate.items() if value is not None}


def _locate(records: list[Record], key: Key) -> Message:
    if key[0] == "rates" and len(key) > 1:
        record = records[int(key[1])]
        return record.layout.cell_of(_RATE_COLUMNS.get(str(key[-1]), "basic"), record.row)
    column = "_".join(map(str, key))
    return records[0].layout.cell_of(column if column in NOTICE.by_key else "tariff", records[0].row)
