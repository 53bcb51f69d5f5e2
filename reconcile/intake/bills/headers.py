"""Headers whose meaning depends on which other columns an export has."""

import re
from collections.abc import Sequence

from reconcile.core.text import name_key
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.formats.cells import Row, cell_text
from reconcile.intake.tables.headers import Header
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.schema import header_key

_TABLE_NAME = re.compile("(料金表)?[a-z]?表?")


def in_context(header: Header, head: Sequence[Row], needs_tariff: bool) -> Header:
    claims = dict(header.claims)
    names = [header_key(name) for name in header.names]

    def named(key: str) -> str:
        return names[claims[key][0][1]] if key in claims else ""

    def is_loose(key: str) -> bool:
        return key in claims and claims[key][0][0] > 0

    # Beside the readings' dates, 使用開始日 and 終了日 are the supply's and not the bill's.
    if is_loose("period_start") and claims.keys() & {"previous_reading_date", "period"}:
        del claims["period_start"]
    if is_loose("period_end") and "period_start" not in claims and claims.keys() & {"reading_date", "period"}:
        del claims["period_end"]
    # Beside a flow charge, the fixed one is only part of the basic charge.
    if named("basic") == "定額基本料金" and "流量基本料金" in names:
        del claims["basic"]
    # Some systems head the contract 料金表. It is the usage band if it holds single letters.
    if needs_tariff and "tariff" not in claims and named("table") == "料金表":
        at = claims["table"][0][1]
        cells = (name_key(cell_text(row[at])) for row in head[header.top + header.height :] if at < len(row))
        if not all(map(_TABLE_NAME.fullmatch, cells)):
            claims["tariff"] = claims.pop("table")
    return header._replace(claims=claims)


def mixed_total_header(layout: Layout) -> str | None:
    """The total's header, if that column may hold items other than gas."""
    if layout.ranks.get("total", 0) >= MIXED_TOTAL_RANK and not layout.other_items:
        return layout.headers[layout.columns["total"]]
    return None
