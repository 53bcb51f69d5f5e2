"""The flat sheet copied from a utility's monthly notice. Each month becomes dated prices."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.months import Month
from reconcile.core.text import company_key, header_key, name_key, short_company
from reconcile.intake.bills.bill import amount_in
from reconcile.intake.bills.columns import TARIFF, UTILITY, YES_NO
from reconcile.intake.prices.files import ILLUSTRATIVE, READING_MONTH, SOURCE
from reconcile.intake.tables import values
from reconcile.intake.tables.records import Record
from reconcile.intake.tables.schema import Column, Schema
from reconcile.rating.notices import rules_headed
from reconcile.tariff.bare import bare_edition
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.notices import DISCOUNT_CAP, DISCOUNT_PERCENT, Notice
from reconcile.tariff.prices import Prices
from reconcile.tariff.rules import Key
from reconcile.tariff.terms import Edition
from reconcile.tariff.validation import Draft, validate
from reconcile.tariff.warnings import warnings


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
_OF_THE_MONTH = ("tax_percent", "before_tax")
_SHARE = (DISCOUNT_PERCENT, DISCOUNT_CAP)
_REMARKS = ("備考", "メモ", "注記", "remark", "remarks", "note", "notes")


class ReadNotice(NamedTuple):
    notice: Notice
    draft: Draft
    # Whose rules it stands over: a bare edition, if the contract is known from notices alone.
    edition: Edition
    warnings: list[Message]


def read_notices(records: list[Record], known: Catalogue, statutes: Prices) -> Iterator[ReadNotice]:
    faults = [record.in_file(problem) for record in records for problem in record.problems(*NOTICE.needs)]
    if faults:
        raise ReconcileError(*faults)
    months: defaultdict[tuple[str, Month], list[tuple[Record, str | None]]] = defaultdict(list)
    for record in records:
        utility, name = record.get("utility"), record.get("tariff")
        found = known.resolve(name, utility)
        if not isinstance(found, TariffRef):
            found = TariffRef(f"{company_key(utility)}/{name_key(name)}".replace(":", "-"))
        months[found.id, record.get("reading_month")].append((record, found.plan))
    for (tariff_id, month), rows in sorted(months.items(), key=itemgetter(0)):
        rows.sort(key=lambda row: (row[1] or "", row[0].get("up_to") is None, row[0].get("up_to") or 0))
        try:
            yield _notice(tariff_id, month, rows, known, statutes)
        except ReconcileError as error:
            faults += causes_of(error)
    if faults:
        raise ReconcileError(*faults)


def _notice(
    tariff_id: str, month: Month, rows: list[tuple[Record, str | None]], known: Catalogue, statutes: Prices
) -> ReadNotice:
    records = [record for record, _ in rows]
    first = records[0]
    stated = {key: {r.get(key) for r in records} - {None} for key in _OF_THE_MONTH}
    tax, before_tax = (min(stated[key], default=None) for key in _OF_THE_MONTH)
    # In the month of a change, the notice is for running supplies, which keep the old rate.
    tax = statutes.tax_on(month.shift(-1).last_day).percent if tax is None else tax
    utility = short_company(first.get("utility")) or first.get("utility")
    edition = bare_edition(tariff_id, utility, first.get("tariff"), month.first_day, 0)
    if tariff_id in known.editions:
        edition = known.begun_by(tariff_id, month.last_day) or known.editions[tariff_id][0]
    # Its tables are held to the rules of a tariff file's.
    data = {
        **{key: getattr(edition, key) for key in ("format", "id", "utility", "name", "blocks")},
        "effective": month.first_day,
        "source": first.get("source") or first.layout.file,
        "rates": [_rate(record, plan) for record, plan in rows],
        "tax": {"percent": tax},
    }
    twice = tuple(((key,), msg("cell.given-twice")) for key in stated if len(stated[key]) > 1)
    draft = Draft(first.layout.place, data, partial(_locate, records), twice)
    tables, faults = validate(draft, ())
    figures, idle = _figures(records, edition, faults)
    if tables is None or faults:
        raise ReconcileError(*faults)
    illustrative = any(record.get("illustrative") for record in records)
    notice = Notice(
        tariff_id,
        month,
        tax,
        before_tax,
        tables.rates,
        figures,
        tables.source,
        illustrative,
        first.layout.place,
    )
    if edition.table_by == "usage":
        idle += warnings(draft, tables)
    return ReadNotice(notice, draft, edition, idle)


def _figures(
    records: list[Record], edition: Edition, faults: list[Message]
) -> tuple[dict[str, tuple[Amount | None, ...]], list[Message]]:
    """The discounts and charges of each row, and a warning for each filled column that prices nothing."""
    found: defaultdict[str, list[Amount | None]] = defaultdict(lambda: [None] * len(records))
    idle: list[Message] = []
    has_share = any(r.get(DISCOUNT_PERCENT) for r in records) or any(
        getattr(rule, "percent", None) and not rule.option for rule in edition.rules
    )
    for index, record in enumerate(records):
        headers = record.layout.headers
        cells = {key: (at, record.get(key)) for key, at in record.layout.columns.items() if key in _SHARE}
        cells |= {headers[at]: (at, cell) for at, cell in record.unread().items()}
        for name, (at, cell) in cells.items():
            if cell is None or values.is_nothing(cell) or header_key(name) in _REMARKS:
                continue
            rules = rules_headed(name, edition.rules)
            if not (name == DISCOUNT_PERCENT or (has_share if name == DISCOUNT_CAP else rules)):
                idle.append(
                    msg(
                        "fault.at",
                        file=record.layout.place,
                        place=headers[at],
                        problem=msg("fault.idle-column"),
                    )
                )
                continue
            is_percent = name == DISCOUNT_PERCENT or (
                name not in _SHARE and getattr(rules[0], "percent", None) is not None
            )
            figure = amount_in(cell)
            if figure is None or (is_percent and magnitude(figure) > 100):
                problem = msg("fault.not-number" if figure is None else "fault.percent", value=str(cell))
                place = record.layout.cell(at, record.row)
                faults.append(msg("fault.at", file=record.layout.place, place=place, problem=problem))
            else:
                found[name][index] = magnitude(figure)
    return {name: tuple(figures) for name, figures in found.items()}, idle


def _rate(record: Record, plan: str | None) -> dict[str, object]:
    rate = {key: record.get(column) for key, column in _RATE_COLUMNS.items()} | {"plan": plan}
    return {key: value for key, value in rate.items() if value is not None}


def _locate(records: list[Record], key: Key) -> Message:
    if key[0] == "rates" and len(key) > 1:
        record = records[int(key[1])]
        return record.layout.cell_of(_RATE_COLUMNS.get(str(key[-1]), "basic"), record.row)
    column = "_".join(map(str, key))
    return records[0].layout.cell_of(column if column in NOTICE.by_key else "tariff", records[0].row)
