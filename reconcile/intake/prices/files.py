"""Prices as users have them: three-month averages, trade statistics, published adjustments and subsidies."""

import tomllib
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from reconcile.core.exact import Amount, Number, Rounding, simplest
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.months import Month
from reconcile.core.shipped import shipped
from reconcile.intake.bills.columns import TARIFF, UTILITY, YES_NO
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.records import InputFile, Record, read_tables
from reconcile.intake.tables.schema import Column, Schema
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.prices import WINDOW_MONTHS, Adjustment, NationalSubsidy, Prices, TaxRate, Window
from reconcile.tariff.terms import FUELS

# Import prices have stayed well inside this, and yen per kg or thousands of yen fall far outside it.
_PLAUSIBLE_PER_TONNE = (5_000, 500_000)
_MOST_PER_M3 = 1_000
_FUEL_NAMES = {"lng": "LNG", "lpg": "LPG", "propane": "プロパン", "butane": "ブタン"}
_AS_PUBLISHED = Rounding("half-up", -1)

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
        Column("holds_subsidy", values.flag, "支援込み", YES_NO),
        SOURCE,
        ILLUSTRATIVE,
    ),
    ("utility | tariff", "reading_month", "adjustment"),
)
SUBSIDY = Schema(
    "subsidy",
    (READING_MONTH, Column("yen_per_m3", values.unit_price, "値引き単価 支援額 値引単価"), SOURCE),
    ("reading_month", "yen_per_m3"),
)
PRICE_SCHEMAS = (AVERAGES, STATISTICS, ADJUSTMENTS, SUBSIDY)


def load_prices(paths: Sequence[Path], catalogue: Catalogue) -> tuple[Prices, list[InputFile], list[Message]]:
    """The shipped figures, with the user's laid over them."""
    data = shipped("tariffs") / "data"
    statutes = tomllib.loads((data / "statutes.toml").read_text(encoding="utf-8"), parse_float=Decimal)
    book, files = _read([data / "prices.csv", data / "subsidy.csv"], catalogue, supplied=False)
    book.subsidies_complete_to = max(book.subsidies)
    book.subsidy_annual_below = statutes["subsidy_annual_below"]
    book.tax_rates = tuple(TaxRate(rate["from"], rate["percent"]) for rate in statutes["tax_rates"])
    own, own_files = _read(paths, catalogue, supplied=True)
    notices = list(_differences(own, book))
    book.windows |= own.windows
    book.adjustments |= own.adjustments
    book.subsidies |= own.subsidies
    return book, own_files + files, notices


def _read(paths: Sequence[Path], catalogue: Catalogue, supplied: bool) -> tuple[Prices, list[InputFile]]:
    tables = [read_tables(path, "prices" if supplied else "shipped", PRICE_SCHEMAS) for path in paths]
    reader = _PriceReader(catalogue, supplied)
    faults = [
        record.in_file(fault)
        for table in tables
        for record in table.records
        for fault in reader.enter(record)
    ]
    faults += reader.average_statistics()
    if faults:
        raise ReconcileError(*faults)
    return reader.book, [table.file for table in tables]


class _PriceReader:
    def __init__(self, catalogue: Catalogue, supplied: bool) -> None:
        self.book = Prices()
        self._catalogue, self._supplied = catalogue, supplied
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
        self.book.windows[first] = Window(first, prices, _source(record), "average", invented, self._supplied)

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
            price = window.prices.setdefault(fuel, _average(months))
            if _AS_PUBLISHED.apply(price) != _AS_PUBLISHED.apply(_average(months)):
                yield record.in_file(record.problem("month", msg("cell.given-twice")))

    def _adjustment(self, record: Record) -> Iterator[Message]:
        utility, name, yen = record.get("utility"), record.get("tariff"), record.get("adjustment")
        found = self._catalogue.resolve(name, utility) if name else None
        ids = (
            [found.id]
            if isinstance(found, TariffRef)
            else []
            if name
            else self._catalogue.ids_of(utility or "")
        )
        if not ids:
            reason = found if isinstance(found, Message) else msg("missing.tariff", name=utility or "")
            yield record.problem("tariff" if name else "utility", reason)
        if abs(yen) > _MOST_PER_M3:
            yield record.problem("adjustment", msg("cell.not-per-m3"))
        adjustment = Adjustment(
            yen, _source(record), bool(record.get("holds_subsidy")), bool(record.get("illustrative"))
        )
        for tariff_id in ids:
            if (
                self.book.adjustments.setdefault((tariff_id, record.get("reading_month")), adjustment).yen
                != yen
            ):
                yield record.problem("reading_month", msg("cell.given-twice"))

    def _subsidy(self, record: Record) -> Iterator[Message]:
        yen: Amount = abs(record.get("yen_per_m3"))
        if yen > _MOST_PER_M3:
            yield record.problem("yen_per_m3", msg("cell.not-per-m3"))
        if (
            self.book.subsidies.setdefault(
                record.get("reading_month"), NationalSubsidy(yen, _source(record))
            ).yen
            != yen
        ):
            yield record.problem("reading_month", msg("cell.given-twice"))


def _source(record: Record) -> str:
    return str(record.get("source") or record.layout.file)


def _average(months: list[Record]) -> Number:
    value, quantity = (
        Fraction(sum(month.get(key) for month in months)) for key in ("thousand_yen", "tonnes")
    )
    return simplest(*(1000 * value / quantity).as_integer_ratio())


def _implausible(record: Record, key: str, price: Number) -> Iterator[Message]:
    if not _PLAUSIBLE_PER_TONNE[0] <= price <= _PLAUSIBLE_PER_TONNE[1]:
        low, high = _PLAUSIBLE_PER_TONNE
        yield record.problem(key, msg("cell.not-per-tonne", price=price, low=low, high=high))


def _differences(own: Prices, published: Prices) -> Iterator[Message]:
    differing = [
        (window, fuel, price, known.prices[fuel])
        for first, window in sorted(own.windows.items())
        if (known := published.windows.get(first))
        for fuel, price in window.prices.items()
        if fuel in known.prices and _AS_PUBLISHED.apply(price) != known.prices[fuel]
    ]
    for window, fuel, price, known_price in differing:
        label = msg(f"label.{fuel}")
        yield msg(
            "notice.price-differs",
            first=window.first,
            last=window.last,
            fuel=label,
            own=price,
            known=known_price,
        )
    for month, subsidy in sorted(own.subsidies.items()):
        if (yen := published.subsidy_in(month)) not in (None, subsidy.yen):
            yield msg("notice.subsidy-differs", month=month, own=subsidy.yen, known=yen)
