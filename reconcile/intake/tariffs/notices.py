"""The flat sheet copied from a utility's monthly notice. Each month becomes dated prices."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.months import Month
from reconcile.core.text import company_key, name_key, short_company
from reconcile.intake.bills.columns import TARIFF, UTILITY, YES_NO
from reconcile.intake.prices.files import ILLUSTRATIVE, READING_MONTH, SOURCE
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.records import Record
from reconcile.intake.tables.schema import Column, Schema
from reconcile.intake.tariffs.bands import BAND, band
from reconcile.intake.tariffs.note_answers import NoteAnswer
from reconcile.intake.tariffs.notice_figures import figures_in, is_percent_column
from reconcile.intake.tariffs.repeats import agreed, comparable, statements
from reconcile.intake.tariffs.tax_basis import on_tariffs_basis, with_both_bases
from reconcile.intake.tariffs.ticks import is_unticked, problems_of, standing_rows, tick_column, with_unticked
from reconcile.tariff.bare import bare_edition
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.notices import Notice
from reconcile.tariff.prices import Prices
from reconcile.tariff.rules import Fault, Key
from reconcile.tariff.terms import Edition, Rate
from reconcile.tariff.validation import Draft, validate
from reconcile.tariff.warnings import warnings


def limit(cell: object) -> Amount | None:
    return found.up_to if (found := band(cell)) else None


PER_MONTH = replace(values.yen, unit="(?:円|yen)(?:/(?:1?[かヶカ]?月|件|個)(?:・(?:月|件|個))?)?")


UP_TO = Column("up_to", limit, "使用量の上限 上限 上限使用量 区分上限 limit table_limit")
BASIC = Column("basic", PER_MONTH, "基本料金 basic_charge")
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
        Column("discount_percent", values.any_percent, "割引率(%)"),
        Column("discount_cap", values.price, "割引上限 割引上限額 割引限度額 割引額上限 割引上限金額"),
        Column("tax_percent", values.any_percent, "消費税率(%)"),
        Column("before_tax", values.flag, "税抜", YES_NO),
        SOURCE,
        ILLUSTRATIVE,
    ),
    ("utility", "tariff", "reading_month", "basic", "unit_price"),
)
_NOTICE = NOTICE.by_key
_PRICES = (
    BASIC._replace(spellings=f"{BASIC.spellings} 定額基本料金"),
    FLOW_BASIC,
    Column(
        "unit_price",
        values.unit_price,
        "調整単位料金 適用単位料金 adjusted_unit_price | 単位料金 unit | 従量料金単価 単価",
    ),
    Column("base_unit", values.unit_price, "基準単位料金 基準単価 base_unit_price"),
)
MASTER_PRICES = tuple(column.key for column in _PRICES)


def _column_before_tax(column: Column) -> Column:
    names = [name for rank in column.ranks for name in rank]
    spellings = (f"{name}(税抜) 税抜{name} {name}(税別) {name}(税抜き)" for name in names)
    return Column(f"{column.key}_before_tax", column.parse, " ".join(spellings))


# A billing system's rates: a notice's columns, and those that only such a system keeps.
MASTER = Schema(
    "master",
    (
        *(
            _NOTICE[key]
            for key in ("utility", "tariff", "table", "up_to", "before_tax", "source", "illustrative")
        ),
        READING_MONTH._replace(spellings=f"{READING_MONTH.spellings} | 請求年月 調定年月 対象年月 年月"),
        Column("plan", values.text, "種別"),
        Column("season", values.text, "季節 季節区分"),
        Column("effective", dates.day, "実施日 適用開始日 適用する版"),
        Column(
            "side",
            values.one_of({True: "旧 旧約款 改定前 変更前 old", False: "新 新約款 改定後 変更後 new"}),
            "新旧 新旧区分",
        ),
        *_PRICES,
        *map(_column_before_tax, _PRICES),
        Column("adjustment", values.unit_price, "原料費調整単価 調整額 原料費調整額 調整単価"),
        Column("subsidy", values.unit_price, "政府支援単価 政府の値引き単価 値引き単価"),
        *(_NOTICE[key] for key in ("discount_percent", "discount_cap", "tax_percent")),
        Column("discount_yen", values.yen, "定額の割引 定額割引"),
    ),
    (
        "tariff | plan",
        "reading_month | effective",
        " | ".join(f"{key}{basis}" for key in ("unit_price", "base_unit") for basis in ("", "_before_tax")),
    ),
    only_records=True,
)
# The key under which a printed row keeps the prices that it gives before tax too.
BEFORE_TAX_PRICES = "before_tax_prices"
_RATE_COLUMNS = {
    "table": "table",
    "up_to": "up_to",
    "basic": "basic",
    "unit": "unit_price",
    "flow_basic": "flow_basic",
}


class ReadNotice(NamedTuple):
    notice: Notice
    draft: Draft
    # Whose rules it stands over: a bare edition, if the contract is known from notices alone.
    edition: Edition
    warnings: list[Message]


def usual_tax(month: Month, statutes: Prices) -> Amount:
    """In the month of a change, a notice is for running supplies, which keep the old rate."""
    return statutes.tax_on(month.shift(-1).last_day).percent


def read_notices(
    records: list[Record], known: Catalogue, statutes: Prices, answers: Sequence[NoteAnswer] = ()
) -> Iterator[ReadNotice]:
    faults = [record.in_file(problem) for record in records for problem in problems_of(record, NOTICE.needs)]
    if faults:
        raise ReconcileError(*faults)
    contracts: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records:
        contracts[company_key(record.get("utility")), name_key(record.get("tariff"))].append(record)
    months: defaultdict[tuple[str, Month], list[tuple[Record, str | None]]] = defaultdict(list)
    for names, own in contracts.items():
        found = _tariff_of(own, known) or TariffRef("/".join(names).replace(":", "-"))
        for record in own:
            months[found.id, record.get("reading_month")].append((record, found.plan))
    for (tariff_id, month), rows in sorted(months.items(), key=itemgetter(0)):
        if not (rows := standing_rows(rows)):
            continue
        rows.sort(key=lambda row: (row[1] or "", row[0].get("up_to") is None, row[0].get("up_to") or 0))
        stated = {record.get("tax_percent") for record, _ in rows} - {None}
        unstated = min(stated) if len(stated) == 1 else usual_tax(month, statutes)
        by_tax = defaultdict(list)
        for row in rows:
            by_tax[unstated if row[0].get("tax_percent") is None else row[0].get("tax_percent")].append(row)
        if len(by_tax) > 1 and set(by_tax) != {
            usual_tax(month, statutes),
            statutes.tax_on(month.last_day).percent,
        }:
            faults.append(rows[0][0].in_file(rows[0][0].problem("tax_percent", msg("cell.given-twice"))))
            continue
        for tax, taxed in sorted(by_tax.items()):
            try:
                for versions in statements(taxed):
                    reads = [_notice(tariff_id, month, tax, own, known, answers) for own in versions]
                    kept = comparable([read.notice for read in reads])
                    reads, versions = [reads[at] for at in kept], [versions[at] for at in kept]
                    notice, disputes = agreed([read.notice for read in reads], versions, reads[0].edition)
                    yield reads[0]._replace(notice=notice, warnings=[*reads[0].warnings, *disputes])
            except ReconcileError as error:
                faults += causes_of(error)
    if faults:
        raise ReconcileError(*faults)


def _tariff_of(records: list[Record], known: Catalogue) -> TariffRef | None:
    """Where the name fits several districts, the one that has most of a month's tables."""
    name, utility = records[0].get("tariff"), records[0].get("utility")
    if isinstance(found := known.resolve(name, utility), TariffRef):
        return found
    tables = {(record.get("up_to"), record.get("basic")) for record in records}

    def share(choice: TariffRef) -> float:
        rates = ([r for r in e.rates if r.plan in (None, choice.plan)] for e in known.editions[choice.id])
        return max(sum((r.up_to, r.basic) in tables for r in own) / max(len(own), 1) for own in rates)

    fitting = [choice for choice in known.candidates(name, utility) if share(choice) > 1 / 2]
    return fitting[0] if len(fitting) == 1 else None


def _notice(
    tariff_id: str,
    month: Month,
    tax: Amount,
    rows: list[tuple[Record, str | None]],
    known: Catalogue,
    answers: Sequence[NoteAnswer],
) -> ReadNotice:
    from reconcile.intake.tariffs.noted import Notes

    records = [record for record, _ in rows]
    first = records[0]
    before_tax = {r.get("before_tax") for r in records} - {None}
    if not before_tax and any(
        "税込" in first.layout.headers[first.layout.columns[k]] for k in ("basic", "unit_price")
    ):
        before_tax = {False}
    utility = short_company(first.get("utility")) or first.get("utility")
    edition = bare_edition(tariff_id, utility, first.get("tariff"), month.first_day, 0)
    if tariff_id in known.editions:
        edition = known.begun_by(tariff_id, month.last_day) or known.editions[tariff_id][0]
    # Its tables are held to the rules of a tariff file's.
    data = {
        **{key: getattr(edition, key) for key in ("format", "id", "utility", "name", "blocks")},
        "effective": month.first_day,
        "source": first.get("source") or first.layout.file,
        "rates": list(_rates(rows, edition.blocks)),
        "tax": {"percent": tax},
    }
    twice = ((("before_tax",), msg("cell.given-twice")),) if len(before_tax) > 1 else ()
    draft = Draft(first.layout.place, data, partial(_locate, records), (*twice, *_gaps(rows)))
    tables, faults = validate(draft, ())
    figures, idle = figures_in(records, edition, faults)
    if tables is None or faults:
        raise ReconcileError(*faults)
    notes = Notes(records, figures, edition, answers)
    figures |= notes.figures
    illustrative = any(record.get("illustrative") for record in records)
    notice = Notice(
        tariff_id,
        month,
        tax,
        min(before_tax, default=None),
        with_unticked(tables.rates, records, edition.blocks),
        figures,
        tables.source,
        illustrative,
        first.layout.place,
        first.get("tariff"),
        is_ticked=tick_column(first.layout) is not None,
        locate=draft.locate,
    )
    if edition.table_by == "usage" and not notice.is_partly_ticked:
        idle += warnings(draft, tables)
    percentages = [name for name in figures if is_percent_column(name, edition)]
    if all(record.get(BEFORE_TAX_PRICES) for record in records):
        untaxed = list(map(_before_tax, notice.rates, records))
        notice = with_both_bases(notice, untaxed, edition, percentages)
    else:
        notice, decided = on_tariffs_basis(notice, edition, percentages)
        idle += decided
    notice, unclear = notes.laid_over(notice)
    return ReadNotice(notice, draft, edition, [*idle, *unclear])


def _before_tax(rate: Rate, record: Record) -> Rate:
    prices = record.get(BEFORE_TAX_PRICES)
    return rate.model_copy(
        update={key: prices[column] for key, column in _RATE_COLUMNS.items() if column in prices}
    )


def _gaps(rows: list[tuple[Record, str | None]]) -> Iterator[Fault]:
    """A band in words says where it begins, which shows a row that was missed or miscopied."""
    for index, ((before, plan_before), (record, plan)) in enumerate(pairwise([(None, ""), *rows])):
        limit_before = before.get("up_to") if before and plan == plan_before else 0
        words = record and record.get(BAND)
        if words and words.after and limit_before is not None and limit_before not in words.after:
            yield ("rates", index, "up_to"), msg("notices.band-gap", before=limit_before)


def _rates(rows: list[tuple[Record, str | None]], blocks: bool) -> Iterator[dict[str, object]]:
    """An unticked row gives only its limit. Among blocks, it needs the basic charge that they all have."""
    basics = {plan: record.get("basic") for record, plan in rows if blocks and not is_unticked(record)}
    for record, plan in rows:
        rate = {key: record.get(column) for key, column in _RATE_COLUMNS.items()} | {"plan": plan}
        if is_unticked(record):
            rate |= {"basic": basics.get(plan, 0), "unit": 0}
        yield {key: value for key, value in rate.items() if value is not None}


def _locate(records: list[Record], key: Key) -> Message:
    if key[0] == "rates" and len(key) > 1:
        record = records[int(key[1])]
        return record.layout.cell_of(_RATE_COLUMNS.get(str(key[-1]), "basic"), record.row)
    column = "_".join(map(str, key))
    return records[0].layout.cell_of(column if column in NOTICE.by_key else "tariff", records[0].row)
