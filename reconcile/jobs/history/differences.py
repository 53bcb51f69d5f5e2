"""How a row that lists a closed month's bill again differs from it.

The two were read with the mappings of their own months. What only the mapping has changed is no change.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache

from reconcile.audit.contracts.lifetime import period_as_read
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key, header_key, name_key
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.bills.rows import PARTICULARS
from reconcile.intake.tables.headers import Renaming

# A column of readings that a ledger gains changes no bill. A column of amounts does.
_READINGS = ("days", "deducted_usage", "previous_index", "current_index", "removed_index", "installed_index")
_AMOUNTS = ("estimate_settlement", "invoice_total", "late_price", "late_charge", "carried_late_charge")
_CIRCUMSTANCES = ("period_kind", *PARTICULARS)
# A row's number, a code or a running sum may change freely.
_NO_MONEY = (Meaning.NO_ITEM, Meaning.UNKNOWN)
_PAYMENTS = (Meaning.PAID, Meaning.RECEIVED)
_meaning_of = lru_cache(1024)(meaning_of)

# By a column's key: the words in it that two mappings read differently, by their `name_key`.
Reworded = Mapping[str, set[str]]
_Change = tuple[Message | str, object, object]


def reworded_between(then: Renaming, now: Renaming) -> Reworded:
    """Return the words, as the earlier mapping left them, that the later one would read otherwise."""
    found: defaultdict[str, set[str]] = defaultdict(set)
    for scope in {"", *then.scoped, *now.scoped}:
        earlier, later = then.for_file(scope).values, now.for_file(scope).values
        for key in {*earlier, *later}:
            old, new = earlier.get(key, {}), later.get(key, {})
            found[key] |= {name_key(str(old.get(w, w))) for w in {*old, *new} if old.get(w) != new.get(w)}
    return found


def differences(closed: Bill, now: Bill, reworded: Reworded) -> tuple[Message, ...]:
    """Return what has changed. A payment or a remark that was added is no change."""
    changes = (*_names(closed, now, reworded), *_figures(closed, now), *_other_columns(closed, now))
    found = [
        msg("carried.was-now", name=name, then=_shown(then), now=_shown(later))
        for name, then, later in changes
        if (then or None) != (later or None)
    ]
    if _circumstances(closed) != _circumstances(now) and not any(
        reworded.get(key) or closed.layout.gives(key) != now.layout.gives(key) for key in _CIRCUMSTANCES
    ):
        found.append(msg("carried.other-circumstances"))
    return tuple(found)


def _shown(figure: object) -> object:
    return msg("carried.blank") if figure is None else figure


def _circumstances(bill: Bill) -> tuple[object, ...]:
    return (period := period_as_read(bill)) and period.kind, bill.particulars


def _names(closed: Bill, now: Bill, reworded: Reworded) -> Iterator[_Change]:
    for key, plain in (("utility", company_key), ("tariff", name_key)):
        then, later = getattr(closed, key), getattr(now, key)
        if (
            then != later
            and (then or key != "utility")  # The contract list may have come to fill a blank in.
            and (header := now.layout.header_of(key))
            and key in closed.layout.columns
            and plain(then or "") != plain(later or "")
            and name_key(then or "") not in reworded.get(key, ())
        ):
            yield header, then, later


def _figures(closed: Bill, now: Bill) -> Iterator[_Change]:
    figures: dict[str, tuple[object, object]] = {
        "total": (closed.stated_total, now.stated_total),
        "usage": (closed.volume, now.volume),
    }
    for key in (*_READINGS, *_AMOUNTS, "paid_amount"):
        then, later = getattr(closed, key), getattr(now, key)
        if then != later and now.layout.gives(key):
            is_added = key not in _READINGS and now.layout.header_of(key) not in closed.layout.headers
            if closed.layout.gives(key) or is_added:
                figures[key] = then, later
    if _is_paid_in_full(now, closed.paid_amount, now.paid_amount):
        figures.pop("paid_amount", None)
    if closed.paid_date and now.paid_date:
        figures["paid_date"] = closed.paid_date, now.paid_date
    closed_lines, lines = closed.lines, now.lines
    for key in (key for key in now.line_columns.keys if key in closed.line_columns.keys):
        figures[key] = closed_lines.get(key), lines.get(key)
    for key, (then, later) in figures.items():
        if then != later:
            yield now.layout.header_of(key) or now.layout.schema.label(key), then, later


def _other_columns(closed: Bill, now: Bill) -> Iterator[_Change]:
    """Yield the columns of money that we have no key for. One that has been added was blank."""
    headers, columns = closed.layout.headers, now.line_columns
    before = {header_key(headers[column]): at for at, column in enumerate(closed.line_columns.other_columns)}
    for at, (column, key) in enumerate(zip(columns.other_columns, columns.other_keys, strict=True)):
        header, meaning = now.layout.headers[column], _meaning_of(key) if key else Meaning.MONEY
        place = before.get(header_key(header))
        if meaning not in _NO_MONEY and (place is not None or header not in headers):
            then, later = None if place is None else closed.other(place), now.other(at)
            if not (meaning in _PAYMENTS and _is_paid_in_full(now, then, later)):
                yield header, then, later


def _is_paid_in_full(bill: Bill, then: object, later: object) -> bool:
    """What was paid is entered later, and needs no look if it is what was asked for."""
    return not then and later == (bill.stated_total if bill.invoice_total is None else bill.invoice_total)
