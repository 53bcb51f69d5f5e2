"""A price workbook with exactly what a check lacked, for the user to fill in."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.intake.price_files import ADJUSTMENTS, AVERAGES, SUBSIDY
from reconcile.intake.schema import Schema
from reconcile.messages import say
from reconcile.months import Month
from reconcile.report.sheet_xml import Cell
from reconcile.report.templates import write_template
from reconcile.tariff.prices import WINDOW_MONTHS


def prices_to_fill_in(audit: Audit, lang: str) -> Iterator[tuple[str, Callable[[BinaryIO], None]]]:
    """The end of the file's name and its writer, if anything is missing."""
    blank, book = Cell(None, "number input"), audit.decider.book
    fuels: defaultdict[Month, set[str]] = defaultdict(set)
    adjustments, subsidies = set(), set()
    for basis in audit.totals.bases:
        for missing in basis.missing:
            if missing.window:
                fuels[missing.window].update(missing.fuels)
            elif missing.message.key == "missing.subsidy":
                subsidies.add(basis.reading_month)
            elif missing.message.key == "missing.adjustment" and basis.setting:
                edition = basis.setting.side.edition
                adjustments.add((edition.utility, edition.name, basis.price_month))
    windows = []
    for first, lacking in sorted(fuels.items()):
        # A supplied window replaces the shipped one whole, so what is known of it comes along.
        known = book.windows.get(first)
        carried = {**known.prices, "illustrative": known.illustrative or None} if known else {}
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
