"""The user's rates as they were read, for a cell of the screen of rates and for a preview."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from reconcile.core.messages import Message, has, msg
from reconcile.core.text import short_company
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.rate_entries import Entry
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.printed_notes import DEDUCTION, Deduction
from reconcile.intake.tariffs.ticks import is_marked, is_unticked, lower_limit, tick_column
from reconcile.web.words import in_sen, words

_ABOUT = ("utility", "tariff", "reading_month", "source", "illustrative")
_IN_SEN = ("basic", "unit_price", "flow_basic", "adjustment", "change")


class Read(NamedTuple):
    """A small table under a title."""

    title: str
    file: str
    heads: list[str]
    rows: list[list[str]]
    # Of the entry, where it is one.
    key: str = ""


def as_read(entry: Entry, records: Sequence[Record], lang: str) -> Read:
    schema, has_ticks = records[0].layout.schema, tick_column(records[0].layout) is not None
    keys = [k for k in schema.by_key if k not in _ABOUT and any(r.get(k) is not None for r in records)]
    # A notice's other columns may be the month's discounts.
    others = [
        {r.layout.headers[at]: cell_text(cell) for at, cell in r.unread().items()}
        if schema is NOTICE and not has_ticks
        else {}
        for r in records
    ]
    others = [cells | _deducted(record, lang) for cells, record in zip(others, records, strict=True)]
    more = list(dict.fromkeys(header for cells in others for header in cells))
    if flat := [record for record in records if is_marked(record, "flat") and not is_unticked(record)]:
        records = [record._replace(values=record.values | {"up_to": None}) for record in flat]
        others = [{}] * len(records)
    elif any(map(lower_limit, records)):
        records = [
            record._replace(values=record.values | {"above": lower_limit(record)}) for record in records
        ]
        keys.insert(keys.index("up_to") if "up_to" in keys else 0, "above")
    rows = []
    for record, cells in zip(records, others, strict=True):
        is_used = not is_unticked(record)
        if is_used or record.get("up_to") is not None or any(r.get("up_to") is not None for r in records):
            shown = [
                _shown(k, record.get(k), lang) if is_used or k in ("table", "above", "up_to") else ""
                for k in keys
            ]
            marks = (
                [words(msg("grid.row-ticked" if is_used else "grid.row-unticked"), lang)] if has_ticks else []
            )
            rows.append([*shown, *(cells.get(header, "") for header in more), *marks])
    heads: list[Message | str] = [
        msg(f"grid.head-{key}") if has(f"grid.head-{key}") else schema.by_key[key].header(lang)
        for key in keys
    ]
    heads += [*more, *([msg("grid.head-ticked")] if has_ticks else [])]
    month = words(entry.month, lang) if "reading_month" in schema.by_key else ""
    kind = words(msg(f"template.sheet-{entry.table}"), lang)
    return Read(
        title=" ".join(
            filter(
                None,
                (short_company(entry.utility), entry.contract, month) if entry.utility else (kind, month),
            )
        ),
        file=entry.file,
        heads=[words(head, lang) for head in heads],
        rows=[row for at, row in enumerate(rows) if row not in rows[:at]],
        key=entry.key,
    )


def _deducted(record: Record, lang: str) -> dict[str, str]:
    """Return what the notice's notes take off a row's unit price and what that leaves, by their heads."""
    said: Deduction = record.get(DEDUCTION) or Deduction()
    each_bill = {
        words(msg("onnote.head-discount", name=f"{option}割引"), lang): words(yen, lang)
        for option, yen in said.by_option
    }
    return _off_unit_price(record, said, lang) | each_bill


def _off_unit_price(record: Record, said: Deduction, lang: str) -> dict[str, str]:
    off, net = (words(msg(f"notices.head-{key}"), lang) for key in ("subsidy", "net"))
    if said.unclear or said.yen is None:
        return {
            off: words(msg("notices.unclear-subsidy" if said.unclear else "notices.months-subsidy"), lang)
        }
    if not said.yen:
        return {}
    # The subsidy includes tax, so the tariff's rounding decides what comes off a price before it.
    left = {} if record.get("before_tax") else {net: in_sen(record.get("unit_price") - said.yen)}
    return {off: in_sen(said.yen), **left}


def _shown(key: str, value: object, lang: str) -> str:
    if isinstance(value, bool):
        return words(msg("grid.yes" if value else "grid.no"), lang)
    if value is None:
        return words(msg("grid.no-limit"), lang) if key == "up_to" else ""
    if key in _IN_SEN and isinstance(value, int | Decimal):
        return ("+" if key == "change" and value > 0 else "") + in_sen(value)
    return words(value, lang)
