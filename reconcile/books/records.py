"""The books as a filing keeps them: JSON files, each a table of plain values."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from datetime import date
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import Any

from reconcile.books.accounts import Account
from reconcile.books.claims import Claim
from reconcile.books.matches import Match
from reconcile.core.exact import Amount, plain
from reconcile.core.messages import later_format
from reconcile.core.months import Month
from reconcile.intake.payments.payment import Payment

BOOKS_FORMAT = 1
# The accounts that are new, changed or open; the month's payments; and those that are still unmatched.
ACCOUNTS, PAYMENTS, WAITING, CLAIMS = (
    f"books/{name}.json" for name in ("accounts", "payments", "waiting", "claims")
)
_OF_AN_ACCOUNT = [each.name for each in fields(Account)]
_OF_AN_ACCOUNT = _OF_AN_ACCOUNT[: _OF_AN_ACCOUNT.index("before")]
_OF_A_PAYMENT = (
    "file",
    "sheet",
    "row",
    "kind",
    "date",
    "amount",
    "customer_id",
    "month",
    "invoice_id",
    "memo",
)
_OF_A_MATCH = ("yen", "status", "customer", "number", "utility")

_day = cache(date.fromisoformat)


def _yen(stored: str | int) -> Amount:
    return Decimal(stored) if isinstance(stored, str) else stored


_READERS: Mapping[str, Callable[[Any], object]] = {
    **dict.fromkeys(
        ("start", "end", "since", "due", "paid_on", "debit_day", "date", "sent", "settled"), _day
    ),
    **dict.fromkeys(("asked", "arrears", "adjusted", "paid", "late_paid", "shown", "too_much"), _yen),
    **dict.fromkeys(("from_credit", "billed", "amount", "received", "yen", "whole", "unexplained"), _yen),
    "others": tuple,
    "payments": lambda own: tuple((_day(day), _yen(yen)) for day, yen in own),
    "month": lambda month: Month(*month),
}


def _encoded(names: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    table = {"format": BOOKS_FORMAT, "columns": names, "rows": list(rows)}
    text = json.dumps(table, ensure_ascii=False, default=lambda v: plain(v) if type(v) is Decimal else str(v))
    return text.encode(errors="backslashreplace")


def _decoded(content: bytes, name: str, wanted: Callable[[list[Any]], bool] | None = None) -> Iterator[Any]:
    """Yield each row by its columns' names."""
    table = json.loads(content)
    if table["format"] > BOOKS_FORMAT:
        raise later_format(name, table["format"], BOOKS_FORMAT)
    readers = [(at, _READERS[key]) for at, key in enumerate(table["columns"]) if key in _READERS]
    for row in filter(wanted, table["rows"]):
        for at, read in readers:
            if row[at] is not None:
                row[at] = read(row[at])
        yield dict(zip(table["columns"], row, strict=True))


def encode_accounts(accounts: Iterable[Account]) -> bytes:
    return _encoded(_OF_AN_ACCOUNT, map(attrgetter(*_OF_AN_ACCOUNT), accounts))


def decode_accounts(content: bytes, wanted: Callable[[str, bool], bool] | None = None) -> Iterator[Account]:
    """Yield them all, or those that are `wanted` for their customer or for having been paid late."""
    customer, due, paid_on = map(_OF_AN_ACCOUNT.index, ("customer", "due", "paid_on"))

    def is_wanted(row: list[Any]) -> bool:
        return wanted is None or wanted(row[customer], (row[paid_on] or "") > (row[due] or "9"))

    for row in _decoded(content, ACCOUNTS, is_wanted):
        yield Account(**row, before=(row["asked"], row["adjusted"], row["paid"]), origin="filed")


def encode_matches(matches: Iterable[Match]) -> bytes:
    of_payment, of_match = attrgetter(*_OF_A_PAYMENT), attrgetter(*_OF_A_MATCH)
    return _encoded((*_OF_A_PAYMENT, *_OF_A_MATCH), (of_payment(m.payment) + of_match(m) for m in matches))


def decode_matches(content: bytes) -> Iterator[Match]:
    for row in _decoded(content, PAYMENTS):
        stated = {name: row[name] for name in _OF_A_PAYMENT}
        payment = Payment(**stated, is_failed=row["status"] == "failed", problem=None)
        yield Match(payment, **{name: row[name] for name in _OF_A_MATCH}, origin="waiting")


def encode_claims(claims: Iterable[Claim]) -> bytes:
    return _encoded(Claim._fields, claims)


def decode_claims(content: bytes) -> Iterator[Claim]:
    return (Claim(**row) for row in _decoded(content, CLAIMS))
