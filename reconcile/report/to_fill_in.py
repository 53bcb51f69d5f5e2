"""A price workbook with exactly what a check lacked, for the user to fill in."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.core.months import Month
from reconcile.intake.prices.files import ADJUSTMENTS, AVERAGES, SUBSIDY
from reconcile.intake.tables.schema import Schema
from reconcile.report.templates import write_template
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.tariff.prices import WINDOW_MONTHS

Tables = Mapping[Schema, Sequence[Mapping[str, object]]]


def prices_to_fill_in(audit: Audit) -> Tables:
    blank, prices = Cell(None, "number input"), audit.library.prices
    fuels: defaultdict[Month, set[str]] = defaultdict(set)
    adjustments, subsidies = set(), set()
    for ruling in audit.totals.rulings:
        for missing in ruling.missing:
            if missing.window:
                fuels[missing.window].update(missing.fuels)
            elif missing.message.key in ("missing.subsidy", "library.estimated-subsidy"):
                subsidies.add(ruling.reading_month)
            elif (
                missing.message.key in ("missing.adjustment", "library.estimated-adjustment")
                and ruling.pricing
            ):
                edition = ruling.pricing.side.edition
                adjustments.add((edition.utility, edition.name, ruling.price_month))
    windows = []
    for first, lacking in sorted(fuels.items()):
        # A supplied window replaces the shipped one whole, so what is published of it comes along.
        known = prices.windows.get(first)
        carried = {**known.published, "illustrative": known.illustrative or None} if known else {}
        windows.append(
            {
                "from": str(first),
                "to": str(first.shift(WINDOW_MONTHS - 1)),
                **carried,
                **dict.fromkeys(lacking, blank),
            }
        )
    filling: Tables = {
        AVERAGES: windows,
        ADJUSTMENTS: [
            {"utility": u, "tariff": name, "reading_month": str(m), "adjustment": blank}
            for u, name, m in sorted(adjustments)
        ],
        SUBSIDY: [{"reading_month": str(month), "yen_per_m3": blank} for month in sorted(subsidies)],
    }
    return {table: rows for table, rows in filling.items() if rows}


def write_prices_to_fill_in(out: BinaryIO, tables: Tables, lang: str) -> None:
    write_template(out, "prices", lang, {table.name: rows for table, rows in tables.items()}, list(tables))
