"""Dates and figures as Japanese invoices print them."""

from datetime import date
from decimal import Decimal

WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


def month_day(day: date) -> str:
    return f"{day.month}月{day.day}日"


def full_date(day: date) -> str:
    return f"{day.year}年{month_day(day)}"


def era_date(day: date) -> str:
    return f"令和{day.year - 2018}年{month_day(day)}"


def figure(amount: int | Decimal) -> str:
    """With commas, and with sen if it is a Decimal."""
    return f"{amount:,.2f}" if isinstance(amount, Decimal) else f"{amount:,}"


def yen(amount: int | Decimal) -> str:
    return figure(amount) + "円"


def wide(text: str) -> str:
    return text.translate(WIDE)
