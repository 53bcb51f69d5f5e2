"""An invented tariff with stacked discounts and charges, and its bills worked apart from the product."""

from fractions import Fraction
from math import ceil, floor
from random import Random
from typing import NamedTuple

TARIFF = """
format = 1
id = "stacked"
utility = "架空ガス"
name = "架空プラン"
effective = 2023-01-01
source = "Invented"
illustrative = true
rates = [
  { table = "A", up_to = 20, basic = 858, unit = 228.50 },
  { table = "B", up_to = 80, basic = 1232, unit = 209.80 },
  { table = "C", basic = 2112, unit = 198.80 },
]
tax = { percent = 10 }
fuel = { weights = { lng = 1 }, base_price = 60000, coefficient = 0.081 }
subsidy = { yen = 15, from = "2024-02", to = "2024-02" }
discounts = [
  { name = "浴室乾燥割引", option = "浴室乾燥", percent = 3, cap = 1000 },
  { name = "エコ割引", option = "エコ", percent = 2, cap = 500, on = "remainder", rounding = "up 1" },
  { name = "口座振替割引", option = "口座振替", yen = 55, at_zero_usage = true },
]
charges = [
  { name = "保安料金", option = "保安", price = 165.5 },
  { name = "請求書発行手数料", option = "紙請求", kind = "fee", price = 220 },
]
"""
PRICES = {"from": "2023-09", "to": "2023-11", "lng": 88880}
# 28,800 above the base price: 0.081 x 288 x 1.1 is 25.6608, and the unit price is cut to two decimals.
ADJUSTMENT, SUBSIDY = Fraction("25.66"), 15
OPTIONS = ("浴室乾燥", "エコ", "口座振替", "保安", "紙請求")
_TABLES = (("A", 20, 858, "228.50"), ("B", 80, 1232, "209.80"), ("C", 10**9, 2112, "198.80"))


class Lines(NamedTuple):
    table: str
    basic: Fraction
    base_unit: Fraction
    bath: int
    eco: int
    debit: int
    fee: int
    total: int


def lines(usage: int, days: int, options: set[str], mistake: str = "") -> Lines:
    prorated = days <= 24
    table, _, fixed, unit = next(t for t in _TABLES if Fraction(usage * 30, days if prorated else 30) <= t[1])
    safety = Fraction("165.5") * ("保安" in options)
    basic = fixed + (0 if mistake == "charge-base" else safety)
    if prorated:
        basic = Fraction(floor(basic * days / 30 * 100), 100)
    charge = floor(basic + (Fraction(unit) + ADJUSTMENT - SUBSIDY) * usage)
    bath = eco = 0
    if usage and "浴室乾燥" in options:
        bath = charge * 3 // 100 if mistake == "discount-cap" else min(charge * 3 // 100, 1000)
    if usage and "エコ" in options:
        share = Fraction(charge - (0 if mistake == "discount-base" else bath), 50)
        eco = min(floor(share) if mistake == "rounding" else ceil(share), 500)
    debit, fee = 55 * ("口座振替" in options), 220 * ("紙請求" in options)
    total = floor(charge - bath - eco - debit + fee + (safety if mistake == "charge-base" else 0))
    return Lines(table, basic, Fraction(unit), bath, eco, debit, fee, total)


def customer(random: Random) -> tuple[int, int, set[str]]:
    """Usage, days and options."""
    usage = random.choice([0, random.randint(1, 25), random.randint(15, 90), random.randint(70, 400)])
    days = random.randint(8, 24) if random.random() < 0.1 else random.randint(28, 31)
    return usage, days, {option for option in OPTIONS if random.random() < 0.4}
