"""A notice's columns beyond its tables: the month's discounts and charges."""

from collections import defaultdict

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key
from reconcile.intake.bills.bill import amount_in
from reconcile.intake.tables import values
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.ticks import own_columns
from reconcile.rating.notices import is_cap, rules_capped, rules_headed
from reconcile.tariff.notices import DISCOUNT_CAP, DISCOUNT_PERCENT
from reconcile.tariff.terms import Edition
from reconcile.tariff.warnings import is_small_percent

_SHARE = (DISCOUNT_PERCENT, DISCOUNT_CAP)
_REMARKS = ("備考", "メモ", "注記", "remark", "remarks", "note", "notes")


def figures_in(
    records: list[Record], edition: Edition, faults: list[Message]
) -> tuple[dict[str, tuple[Amount | None, ...]], list[Message]]:
    """The discounts and charges of each row, and a warning for each filled column that prices nothing."""
    found: defaultdict[str, list[Amount | None]] = defaultdict(lambda: [None] * len(records))
    idle: list[Message] = []
    has_share = any(r.get(DISCOUNT_PERCENT) for r in records) or any(
        getattr(rule, "percent", None) and not rule.option for rule in edition.rules
    )
    filled = {
        record.layout.headers[at] for record in records for at, c in record.unread().items() if amount_in(c)
    }
    lines = [*edition.rules, *(rule for name in filled for rule in rules_headed(name, edition.rules))]
    for index, record in enumerate(records):
        headers = record.layout.headers
        cells = {key: (at, record.get(key)) for key, at in record.layout.columns.items() if key in _SHARE}
        cells |= {
            headers[at]: (at, cell)
            for at, cell in record.unread().items()
            if at not in own_columns(record.layout).values()
        }
        for name, (at, cell) in cells.items():
            if cell is None or values.is_nothing(cell) or header_key(name) in _REMARKS:
                continue
            rules = rules_capped(name, lines) if is_cap(name) else rules_headed(name, edition.rules)
            if not (name == DISCOUNT_PERCENT or (has_share if name == DISCOUNT_CAP else rules)):
                idle.append(idle_column(record.layout, at))
                continue
            try:
                # The flat sheet's own columns have been read already.
                found[name][index] = _figure(cell, is_percent_column(name, edition), is_read=name in _SHARE)
                if is_percent_column(name, edition) and is_small_percent(found[name][index]):
                    small = msg("fault.small-percent", value=found[name][index])
                    idle.append(msg("fault.at", file=record.layout.place, place=headers[at], problem=small))
            except values.Refusal as refusal:
                place = record.layout.cell(at, record.row)
                faults.append(msg("fault.at", file=record.layout.place, place=place, problem=refusal.message))
    return {name: tuple(figures) for name, figures in found.items()}, idle


def idle_column(layout: Layout, at: int) -> Message:
    return msg("fault.at", file=layout.place, place=layout.headers[at], problem=msg("fault.idle-column"))


def is_percent_column(name: str, edition: Edition) -> bool:
    if name in _SHARE or is_cap(name):
        return name == DISCOUNT_PERCENT
    return getattr(rules_headed(name, edition.rules)[0], "percent", None) is not None


def _figure(cell: object, is_percent: bool, is_read: bool) -> Amount:
    figure = amount_in(cell)
    if figure is None or (is_percent and magnitude(figure) > 100):
        raise values.Refusal("fault.not-number" if figure is None else "fault.percent", value=str(cell))
    if is_percent and not is_read:
        values.percent.require_sign(figure, cell)
    return magnitude(figure)
