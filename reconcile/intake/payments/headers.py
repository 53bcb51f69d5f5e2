"""What a header says of its table: receipts or a statement, which columns are money, or rather bills."""

import re
from dataclasses import replace
from typing import NamedTuple

from reconcile.core.text import header_key, narrow
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.payments.columns import BANK_DAYS, PAID_DAYS, PAYMENTS
from reconcile.intake.tables.headers import BY_USER, IGNORE, Header, HeaderFinder, Renaming

# A mapping names these as it does beside a bill.
_MAPPED_AS = {"paid_date": "date", "paid_amount": "amount"}
_PAID_DAYS = frozenset(map(header_key, PAID_DAYS.split()))
_BANK_DAYS = frozenset(map(header_key, BANK_DAYS.split()))
_GAS_FIGURES = re.compile(
    "使用量|指針|指示数|m3|単価|単位料金|基本料|従量|ガス(?:料金|代)(?!.*(?:入金|支払|収納))"
)
_GAS_KEYS = frozenset({"usage", "previous_index", "current_index", "basic", "unit_price", "volumetric"})
_DAY_PART = re.compile(r"(.+?) ?[( ]([年月日])\)?")
_PART_KEYS = {"年": "date_year", "月": "date_month", "日": "date_day"}
_TERMS = frozenset({"tariff", "period", "period_end", "reading_date"})


class _PaymentFinder(HeaderFinder):
    def claim(self, name: str) -> tuple[str, int] | None:
        """Know 操作日(年), 操作日(月) and 操作日(日). Elsewhere (日) is a unit, and is dropped."""
        part = _DAY_PART.fullmatch(narrow(name))
        whole = part and super().claim(part[1])
        if part and whole and whole[0] == "date":
            return _PART_KEYS[part[2]], whole[1]
        return super().claim(name)


def payment_finder(renaming: Renaming, file: str) -> HeaderFinder:
    own = renaming.for_file(file)
    headers = {header: _MAPPED_AS.get(key, key) for header, key in own.headers.items() if key != IGNORE}
    return _PaymentFinder(PAYMENTS, replace(own, headers=headers, constants={}))


class Money(NamedTuple):
    """The columns whose difference is a row's amount."""

    is_statement: bool
    plus: str | None
    minus: str | None

    @property
    def keys(self) -> list[str]:
        return [key for key in (self.plus, self.minus) if key]


def money_of(header: Header) -> Money:
    claims = header.claims

    def first(*keys: str) -> str | None:
        return next((key for key in keys if key in claims), None)

    is_named = bool(first("customer_id", "invoice_id", "billing_month"))
    incoming, outgoing = first("deposit", "received"), first("withdrawal", "paid", "debited")
    if "amount" in claims and claims["amount"][0][0] == BY_USER and not (incoming and outgoing):
        return Money(not is_named and bool(first("balance", "direction")), "amount", None)
    day = _day_header(header)
    # Beside 入金日, a balance is what the customer still owes.
    is_of_bank = "direction" in claims or day in _BANK_DAYS or ("balance" in claims and day not in _PAID_DAYS)
    has_both = incoming and first("withdrawal", "paid")
    if first("deposit", "movement") or (
        not is_named and (is_of_bank or has_both or outgoing == "withdrawal")
    ):
        one = first("movement", "amount")
        if one and not (incoming and outgoing):
            return Money(True, one, None)
        return Money(True, incoming, outgoing)
    if outgoing == "withdrawal" and not incoming:
        return Money(True, None, outgoing)
    plus = first("received", "paid", "debited", "amount")
    return Money(False, plus, first("refunded", "withdrawal"))


def _day_header(header: Header) -> str:
    return header_key(header.names[header.claims["date"][0][1]]) if "date" in header.claims else ""


def speaks_of_payment(header: Header) -> bool:
    """Tell whether it says more than 日付 and 金額, which any ledger may."""
    money = money_of(header)
    is_mapped = any(header.claims[key][0][0] == BY_USER for key in ("date", "amount") if key in header.claims)
    return money.is_statement or money.plus != "amount" or is_mapped or _day_header(header) in _PAID_DAYS


def speaks_of_bills(names: list[str], renaming: Renaming) -> bool:
    """Tell whether a header has usage, indexes or gas charges, or an amount billed with its terms."""
    finder = HeaderFinder(EXPORT, renaming)
    keys = {claim[0] for claim in map(finder.claim, names) if claim}
    has_figures = any(_GAS_FIGURES.search(narrow(name)) for name in names)
    return has_figures or bool(keys & _GAS_KEYS) or ("total" in keys and bool(keys & _TERMS))
