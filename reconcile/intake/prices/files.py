"""Prices as users have them: three-month averages, trade statistics, published adjustments and subsidies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from reconcile.core.exact import Amount, Number, simplified
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.months import Month
from reconcile.intake.bills.columns import TARIFF, UTILITY, YES_NO
from reconcile.intake.formats.files import open_file
from reconcile.intake.prices.adjustments import MOST_PER_M3, AdjustmentReader, change_of_price
from reconcile.intake.prices.downloads import idle_downloads, read_download, windows_of
from reconcile.intake.prices.shipped import shipped_prices
from reconcile.intake.rate_entries import Entries
from reconcile.intake.rates_workbook import TARIFF_TABLES, without_sheets
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.records import InputFile, Record, tables_in
from reconcile.intake.tables.schema import Column, Schema
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import (
    AS_PUBLISHED,
    PLAUSIBLE_PER_TONNE,
    WINDOW_MONTHS,
    NationalSubsidy,
    Prices,
    Window,
)
from reconcile.tariff.terms import FUELS

_FUEL_NAMES = {"lng": "LNG", "lpg": "LPG", "propane": "プロパン", "butane": "ブタン"}

SOURCE = Column("source", values.text, "出典")
ILLUSTRATIVE = Column("illustrative", values.flag, "架空", YES_NO)
READING_MONTH = Column("reading_month", dates.month, "検針月 検針年月 適用月 適用年月 month")

AVERAGES = Schema(
    "prices",
    (
        Column("from", dates.month, "開始月 算定期間(自) 自"),
        Column("to", dates.month, "終了月 算定期間(至) 至"),
        *(
            Column(key, values.per_tonne, f"{name} {name}平均価格 {name}価格")
            for key, name in _FUEL_NAMES.items()
        ),
        SOURCE,
        ILLUSTRATIVE,
    ),
    ("from", "to", " | ".join(FUELS)),
)
_FUEL_WORDS = {key: f"{name} {key}" for key, name in _FUEL_NAMES.items()}
STATISTICS = Schema(
    "trade-statistics",
    (
        Column("month", dates.month, "年月 月"),
        Column("fuel", values.one_of(_FUEL_WORDS), "原料 品目", tuple(_FUEL_NAMES.values())),
        Column("tonnes", values.tonnes, "数量(トン)"),
        Column("thousand_yen", values.Number("千円", positive=True), "価額(千円) 金額(千円)"),
        SOURCE,
        ILLUSTRATIVE,
    ),
    ("month", "fuel", "tonnes", "thousand_yen"),
)
ADJUSTMENTS = Schema(
    "adjustments",
    (
        UTILITY,
        TARIFF,
        READING_MONTH,
        Column("adjustment", values.unit_price, "調整額 原料費調整額 原料費調整単価 調整単価"),
        Column(
            "change",
            change_of_price,
            "前月比 前月差 対前月 対前月比 前月比増減 前月との差 前月からの増減 前月比(税抜)",
        ),
        Column("holds_subsidy", values.flag, "支援込み", YES_NO),
        Column("before_tax", values.flag, "税抜", YES_NO),
        SOURCE,
        ILLUSTRATIVE,
    ),
    ("utility | tariff", "reading_month", "adjustment | change"),
)
SUBSIDY = Schema(
    "subsidy",
    (READING_MONTH, Column("yen_per_m3", values.unit_price, "値引き単価 支援額 値引単価"), SOURCE),
    ("reading_month", "yen_per_m3"),
)
PRICE_SCHEMAS = (AVERAGES, STATISTICS, ADJUSTMENTS, SUBSIDY)


def load_prices(
    paths: Sequence[Path], catalogue: Catalogue, vouched: bool = False, entries: Entries | None = None
) -> tuple[Prices, list[InputFile], list[Message]]:
    """The shipped figures, with the user's laid over them. Downloads are estimates unless `vouched`."""
    book, shipped_files = shipped_prices()
    if not paths:
        return book, shipped_files, []
    from reconcile.intake.prices.differences import differences, what_statistics_changed

    reader, downloads, files = _PriceReader(catalogue), [], []
    faults: list[Message] = []
    for path in paths:
        if not (source := without_sheets(open_file(path), TARIFF_TABLES)).sheets:
            continue
        if download := read_download(source, path):
            downloads.append(download)
            files.append(download.file)
            continue
        tables = tables_in(source, path, "prices", PRICE_SCHEMAS)
        files.append(tables.file)
        records = entries.standing(tables.records) if entries else tables.records
        faults += [record.in_file(fault) for record in records for fault in reader.enter(record)]
    faults += reader.average_statistics()
    if faults:
        raise ReconcileError(*faults)
    own, notices = reader.book, [*dict.fromkeys(reader.adjustments.doubts), *idle_downloads(downloads)]
    shipped = dict(book.windows)
    for window in windows_of(downloads):
        window = replace(window, allowances={}) if vouched else window
        book.windows[window.first] = window.over(book.windows.get(window.first))
    notices += differences(own, book)
    by_statistics = book.windows | {first: w for first, w in own.windows.items() if w.form == "statistics"}
    if statistics := tuple(file.name for file in files if holds_statistics(file)):
        notices.append(what_statistics_changed(statistics, shipped, by_statistics))
    book.windows |= {first: w.completed_by(book.windows.get(first)) for first, w in own.windows.items()}
    reader.adjustments.put_in(book)
    book.subsidies |= own.subsidies
    return book, files + shipped_files, notices


def holds_statistics(file: InputFile) -> bool:
    """Say whether a file of prices is a download, which has no table of ours, or has months of imports."""
    return file.role == "prices" and (
        not file.layouts or any(each.schema is STATISTICS for each in file.layouts)
    )


class _PriceReader:
    def __init__(self, catalogue: Catalogue) -> None:
        self.book = Prices()
        self.adjustments = AdjustmentReader(catalogue)
        self._statistics: dict[tuple[Month, str], Record] = {}

    def enter(self, record: Record) -> list[Message]:
        """A row whose figures are still blank is waiting to be filled in, and is no fault."""
        schema = record.layout.schema
        if not record.faults and all(record.get(c.key) is None for c in schema.columns if c.is_number):
            return []
        required = [need for need in schema.needs if "|" not in need]
        enter = {
            AVERAGES.name: self._window,
            STATISTICS.name: self._month,
            ADJUSTMENTS.name: self._adjustment,
        }
        return record.problems(*required) or list(enter.get(schema.name, self._subsidy)(record))

    def _window(self, record: Record) -> Iterator[Message]:
        first, last = record.get("from"), record.get("to")
        if last.since(first) != WINDOW_MONTHS - 1:
            yield record.problem(
                "to", msg("cell.not-three-months", first=first, last=first.shift(WINDOW_MONTHS - 1))
            )
        prices: dict[str, Number] = {fuel: record.get(fuel) for fuel in FUELS if record.get(fuel) is not None}
        for fuel, price in prices.items():
            yield from _implausible(record, fuel, price)
        earlier = self.book.windows.get(first)
        if earlier and any(earlier.prices.get(fuel, price) != price for fuel, price in prices.items()):
            yield record.problem("from", msg("cell.given-twice"))
        prices = {**earlier.prices, **prices} if earlier else prices
        invented = bool(record.get("illustrative") or (earlier and earlier.illustrative))
        self.book.windows[first] = Window(first, prices, _source(record), "average", invented, True)

    def _month(self, record: Record) -> Iterator[Message]:
        yield from _implausible(record, "thousand_yen", _average([record]))
        earlier = self._statistics.setdefault((record.get("month"), record.get("fuel")), record)
        if any(earlier.get(key) != record.get(key) for key in ("tonnes", "thousand_yen")):
            yield record.problem("month", msg("cell.given-twice"))

    def average_statistics(self) -> Iterator[Message]:
        """Total value over total quantity, which is not the mean of the three monthly prices."""
        for (first, fuel), record in self._statistics.items():
            months = [
                found for i in range(WINDOW_MONTHS) if (found := self._statistics.get((first.shift(i), fuel)))
            ]
            if len(months) < WINDOW_MONTHS:
                continue
            invented = any(month.get("illustrative") for month in months)
            window = self.book.windows.setdefault(
                first, Window(first, {}, _source(record), "statistics", invented, True)
            )
            if invented:
                window = self.book.windows[first] = replace(window, illustrative=True)
            price = window.prices.setdefault(fuel, _average(months))
            if AS_PUBLISHED.apply(price) != AS_PUBLISHED.apply(_average(months)):
                yield record.in_file(record.problem("month", msg("cell.given-twice")))

    def _adjustment(self, record: Record) -> Iterator[Message]:
        return self.adjustments.enter(record, _source(record))

    def _subsidy(self, record: Record) -> Iterator[Message]:
        yen: Amount = abs(record.get("yen_per_m3"))
        if yen > MOST_PER_M3:
            yield record.problem("yen_per_m3", msg("cell.not-per-m3"))
        subsidy = NationalSubsidy(yen, _source(record))
        if self.book.subsidies.setdefault(record.get("reading_month"), subsidy).yen != yen:
            yield record.problem("reading_month", msg("cell.given-twice"))


def _source(record: Record) -> str:
    return str(record.get("source") or record.layout.file)


def _average(months: list[Record]) -> Number:
    value, quantity = (
        Fraction(sum(month.get(key) for month in months)) for key in ("thousand_yen", "tonnes")
    )
    return simplified(1000 * value / quantity)


def _implausible(record: Record, key: str, price: Number) -> Iterator[Message]:
    if not PLAUSIBLE_PER_TONNE[0] <= price <= PLAUSIBLE_PER_TONNE[1]:
        low, high = PLAUSIBLE_PER_TONNE
        yield record.problem(key, msg("cell.not-per-tonne", price=price, low=low, high=high))
