"""A separate, plain calculation of the five tariffs, with switches for billing mistakes.

It shares no code or data with the product, so that it can supply the expected values of tests.
The earlier editions are invented, apart from Yamanashi's reconstructed one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction as F
from math import ceil, floor

Prices = Mapping[tuple[int, int], Mapping[str, int]]


@dataclass(frozen=True)
class Terms:
    tax: int
    weights: Mapping[str, str]
    base: int
    cap: int | None
    coefficient: str
    # By plan and whether it is winter: rows of limit, basic charge, flow charge and unit price.
    rates: Mapping[tuple[str, bool], list[tuple[int | None, str, str, str]]]
    winter: tuple[int, ...] = ()
    factor: str = "1"
    per_meter: bool = True
    # Yamanashi's discount, and its calorific values before and after the changeover.
    percent: str = "3"
    discount_cap: int = 2000
    old_mj: str = "43.14"
    new_mj: str = "45"
    # Only a faulty billing system has these: a step's other way of rounding, and yen added to every bill.
    rounds: Mapping[str, str] = field(default_factory=dict)
    extra: int = 0

    def rounded(self, step: str, value: F, unit: F | int, way: str = "down") -> F:
        units = value / unit
        whole = {"down": floor(units), "half-up": floor(units + F(1, 2)), "up": ceil(units)}
        return F(whole[self.rounds.get(step, way)] * unit)


def _tables(limits: list[int], basics: str, units: str) -> dict:
    rows = zip([*limits, None], basics.split(), units.split(), strict=True)
    return {("", False): [(limit, basic, "0", unit) for limit, basic, unit in rows]}


def _hamada(winter: str, other: str) -> dict:
    return {("", True): [(None, "5184", "0", winter)], ("", False): [(None, "3024", "0", other)]}


def _plans(*plans: tuple[str, str, str, str, str]) -> dict:
    return {
        (p, w): [(None, basic, flow, winter if w else other)]
        for p, basic, flow, winter, other in plans
        for w in (True, False)
    }


_BASICS = "745.20 1184.97 1782.00 2566.08 6772.68 13028.04"
_OLD_LIMITS = [20, 80, 200, 500, 800]
_YAMANASHI = _tables([19, 76, 191, 479, 766], _BASICS, "171.90 148.97 141.18 137.09 128.32 120.16")
_MINAMINIHON = _plans(
    ("1", "8800", "0", "143.93", "130.95"),
    ("2", "2200", "0", "183.18", "166.63"),
    ("3", "1100", "0", "200.21", "182.11"),
)
_TOYOOKA = _plans(("1", "26250", "1077.30", "81.22", "68.91"), ("2", "7875", "871.50", "98.43", "86.11"))
_MURORAN = _tables([275, 500], "11000 18260 24035", "111.74 85.34 73.79")
NEW = {
    "yamanashi": Terms(
        8, {"lng": "0.9357", "propane": "0.0691"}, 29230, 46770, "0.078", _YAMANASHI, factor="0.37"
    ),
    "hamada": Terms(
        8,
        {"lng": "0.9899", "propane": "0.0109"},
        67730,
        108370,
        "0.084",
        _hamada("121.20", "148.75"),
        (12, 1, 2, 3),
    ),
    "minaminihon": Terms(10, {"lpg": "1"}, 63320, None, "0.142", _MINAMINIHON, (1, 2, 3, 4), per_meter=False),
    "toyooka": Terms(
        5, {"lng": "0.9986", "lpg": "0.0015"}, 44580, 71330, "0.082", _TOYOOKA, (1, 2, 3, 4), per_meter=False
    ),
    "muroran": Terms(10, {"lng": "0.9810", "lpg": "0.0204"}, 52930, None, "0.084", _MURORAN),
}
OLD = {
    "yamanashi": replace(
        NEW["yamanashi"],
        coefficient="0.075",
        rates=_tables(
            _OLD_LIMITS,
            "745.20 1184.97 1733.89 2491.66 6711.73 12546.00",
            "165.20 141.97 135.53 131.20 123.70 114.51",
        ),
    ),
    "hamada": replace(NEW["hamada"], rates=_hamada("123.26", "150.24")),
    "toyooka": replace(
        NEW["toyooka"],
        rates=_plans(("1", "26250", "1077.30", "85.28", "70.91"), ("2", "7875", "871.50", "100.89", "91.02")),
    ),
}
RECONSTRUCTED = OLD | {
    "yamanashi": replace(
        OLD["yamanashi"], rates=_tables(_OLD_LIMITS, _BASICS, "164.79 142.81 135.34 131.42 123.01 115.19")
    )
}
FIRST_DAY = {"yamanashi": date(2016, 10, 18), "hamada": date(2017, 4, 1), "toyooka": date(2009, 8, 1)}
MISTAKES = [
    "table",
    "season",
    "plan",
    "edition",
    "meters",
    "usage",
    "fuel-month",
    "fuel-missing",
    "fuel-cap",
    "fuel-rounding",
    "proration-missing",
    "proration-undue",
    "proration-days",
    "split-missing",
    "split-by-days",
    "split-swapped",
    "discount-missing",
    "discount-cap",
    "subsidy-missing",
    "subsidy-undue",
    "tax-added",
    "late-price",
    "rounding",
    "transposed",
]


@dataclass(frozen=True)
class Bill:
    tariff: str
    start: date
    end: date
    usage: int
    plan: str = ""
    kind: str = "定例"
    meters: int = 1
    maximum: int | None = None
    annual: int | None = None
    utility_caused: bool = False

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1


@dataclass(frozen=True)
class Figures:
    total: int
    tax: int
    basic: F
    unit: F
    discount: int
    table: str
    split: tuple[int, int, F] | None = None


def cut(value: F) -> F:
    return F(floor(value * 100), 100)


def shifted(year: int, month: int, by: int) -> tuple[int, int]:
    return (year * 12 + month - 1 + by) // 12, (month - 1 + by) % 12 + 1


def unit_price(terms: Terms, base_unit: str, prices: Mapping[str, int], mistake: str = "") -> F:
    if mistake == "fuel-missing":
        return F(base_unit)
    weighted = sum(F(weight) * prices[fuel] for fuel, weight in terms.weights.items()) * F(terms.factor)
    average = terms.rounded("average", weighted, 10, "half-up")
    if terms.cap and mistake != "fuel-cap":
        average = min(average, terms.cap)
    change = terms.rounded("change", abs(average - terms.base), 100)
    adjustment = F(terms.coefficient) * change / 100 * F(100 + terms.tax, 100)
    if mistake == "fuel-rounding":
        adjustment = cut(adjustment)
    return terms.rounded(
        "unit", F(base_unit) + (adjustment if average >= terms.base else -adjustment), F(1, 100)
    )


def is_prorated(bill: Bill) -> bool:
    if bill.tariff == "toyooka" and "閉栓" in bill.kind:
        return False
    return bill.days <= (29 if "栓" in bill.kind else 24) or (bill.days >= 36 and not bill.utility_caused)


def _is_old(bill: Bill) -> bool:
    first = FIRST_DAY.get(bill.tariff, date.min)
    ran_before = bill.start < first or (bill.start == first and "開" not in bill.kind[:1])
    if bill.tariff == "hamada":
        return bill.end < first or (bill.end <= date(2017, 4, 30) and ran_before)
    return bill.end <= date(2009, 8, 31) if bill.tariff == "toyooka" else bill.end < first


def _side(
    bill: Bill, terms: Terms, monthly: F, month: tuple[int, int], prices: Prices, mistake: str, way: int
):
    """The table's name, the basic charge and the unit price."""
    before = bill.start - timedelta(1)
    reading = (
        shifted(before.year, before.month, 1) if bill.kind == "閉栓" else (bill.end.year, bill.end.month)
    )
    winter = (reading[1] in terms.winter) != (mistake == "season" and bool(terms.winter))
    plans = sorted({plan for plan, _ in terms.rates})
    plan = plans[(plans.index(bill.plan) + way) % len(plans)] if mistake == "plan" else bill.plan
    rows = terms.rates[plan, winter]
    at = next(at for at, row in enumerate(rows) if row[0] is None or monthly <= row[0])
    if mistake == "table":
        at = min(max(at + way, 0), len(rows) - 1)
    _, basic, flow, base_unit = rows[at]
    meters = bill.meters if terms.per_meter != (mistake == "meters") else 1
    window = shifted(*month, -5 + (way if mistake == "fuel-month" else 0))
    unit = unit_price(terms, base_unit, prices[window], mistake)
    if bill.tariff == "minaminihon":
        due = (2023, 2) <= reading <= (2023, 9) and (bill.annual or 0) < 1000
        unit -= 30 * (mistake == "subsidy-undue" or (due and mistake != "subsidy-missing"))
    return "ABCDEF"[at] if len(rows) > 1 else "", F(basic) * meters + F(flow) * (bill.maximum or 0), unit


def price(
    bill: Bill,
    prices: Prices,
    mistake: str = "",
    way: int = 1,
    old: Mapping[str, Terms] = OLD,
    new: Mapping[str, Terms] = NEW,
) -> Figures:
    """`way` is +1 or -1, for a mistake that can go either way. One that does not apply changes nothing."""
    usage = max(bill.usage + way * (mistake == "usage"), 0)
    prorated = mistake == "proration-undue" or (is_prorated(bill) and mistake != "proration-missing")
    month, split = (bill.end.year, bill.end.month), None
    use_old = _is_old(bill) != (mistake == "edition" and bill.tariff in old)
    terms = (old if use_old else new)[bill.tariff]
    d1 = (FIRST_DAY["yamanashi"] - bill.start).days
    if bill.tariff == "yamanashi" and 0 < d1 < bill.days and mistake not in ("split-missing", "edition"):
        d2 = bill.days - d1
        lean = F(terms.old_mj)
        rich = lean if mistake == "split-by-days" else F(terms.new_mj)
        lean, rich = (rich, lean) if mistake == "split-swapped" else (lean, rich)
        v2 = int(terms.rounded("v2", usage * lean * d2 / (rich * d1 + lean * d2), 1))
        v1 = usage - v2
        _, basic1, unit1 = _side(
            bill, old["yamanashi"], F(v1 * bill.days, d1), (2016, 10), prices, mistake, way
        )
        table, basic2, unit = _side(
            bill, terms, F(v2 * bill.days, d2), min(month, (2016, 11)), prices, mistake, way
        )
        whole = 30 if prorated else bill.days
        basic = (
            cut(basic2 * bill.days / whole)
            if basic1 == basic2
            else cut(basic1 * d1 / whole) + cut(basic2 * d2 / whole)
        )
        charge, split = basic + unit1 * v1 + unit * v2, (v1, v2, unit1)
    else:
        days = max(bill.days + way * (mistake == "proration-days"), 1)
        table, basic, unit = _side(
            bill, terms, F(usage * 30, days) if prorated else F(usage), month, prices, mistake, way
        )
        basic = cut(basic * days / 30) if prorated else basic
        charge = basic + unit * usage
    total = floor(charge) if mistake != "rounding" else ceil(charge) if way > 0 else floor(charge + F(1, 2))
    discount = 0
    if bill.tariff == "yamanashi" and usage and mistake != "discount-missing":
        discount = int(terms.rounded("discount", total * F(terms.percent) / 100, 1))
        discount = discount if mistake == "discount-cap" else min(discount, terms.discount_cap)
    total = _spoiled(total - discount + terms.extra, terms, bill, mistake, way)
    return Figures(total, total * terms.tax // (100 + terms.tax), basic, unit, discount, table, split)


def _spoiled(total: int, terms: Terms, bill: Bill, mistake: str, way: int) -> int:
    if mistake == "tax-added":
        return total * (100 + terms.tax) // 100
    if mistake == "late-price" and bill.tariff in ("hamada", "minaminihon", "muroran"):
        return total * 103 // 100
    if mistake == "transposed" and total >= 100:
        digits, at = list(str(total)), -2 if way > 0 else -3
        digits[at], digits[at + 1] = digits[at + 1], digits[at]
        return int("".join(digits))
    return total
