"""A price workbook with exactly what a check lacked, for the user to fill in."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.core.messages import say
from reconcile.core.months import Month
from reconcile.intake.prices.files import ADJUSTMENTS, AVERAGES, SUBSIDY
from reconcile.intake.tables.schema import Schema
from reconcile.report.templates import write_template
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.tariff.prices import WINDOW_MONTHS


def prices_to_fill_in(audit: Audit, lang: str) -> Iterator[tuple[str, Callable[[BinaryIO], None]]]:
    """The end of the file's name and its writer, if anything is missing."""
    blank, prices = Cell(None, "number input"), audit.library.prices
    fuels: defaultdict[Month, set[str]] = defaultdict(set)
    adjustments, subsidies = set(), set()
    for ruling in audit.totals.rulings:
        for missing in ruling.missing:
            if missing.window:
                fuels[missing.window].update(missing.fuels)
            elif missing.message.key in ("missing.subsidy", "library.estimated-subsidy"):
                subsidies.add(ruling.reading_month)
            elif missing.message.key == "missing.adjustment" and ruling.pricing:
                edition = ruling.pricing.side.edition
                adjustments.add((edition.utility, edition.name, ruling.price_month))
    windows = []
    for first, lacking in sorted(fuels.items()):
        # A supplied window replaces the shipped one whole, so what is known of it comes along.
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
    filling: dict[Schema, Sequence[Mapping[str, object]]] = {
        AVERAGES: windows,
        ADJUSTMENTS: [
            {"utility": u, "tariff": name, "reading_month": str(m), "adjustment": blank}
            for u, name, m in sorted(adjustments)
        ],
        SUBSIDY: [{"reading_month": str(month), "yen_per_m3": blank} for month in sorted(subsidies)],
    }
    if tables := [table for table, rows in filling.items() if rows]:
        rows = {table.name: filling[table] for table in tables}
        yield (
            say("template.missing-prices-name", lang),
            partial(write_template, kind="prices", lang=lang, filling=rows, tables=tables),
        )
