"""Faults of a billing system, planted in an invented utility's month by the separate calculation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache
from random import Random

from devtools.bills import customers_bills, invented_prices, irregular, row_of
from devtools.reference import NEW, OLD, Bill, Terms, price

COMPONENTS = ("基本料金", "単位料金", "割引額", "消費税等相当額")
TARIFF = "yamanashi"
_DISTRICTS = 10


@dataclass(frozen=True)
class Fault:
    kind: str
    code: str
    # The figure that was entered, or the way of rounding, as the product should give it.
    used: object = None
    # What it does to the terms, or else the reference's name for it.
    change: Callable[[Terms], Terms] = lambda terms: terms
    mistake: str = ""
    way: int = 1
    # For a fault of one table: its place, and what is added to its unit price.
    table: int | None = None
    by: Decimal = Decimal(0)
    # The only district that has it.
    district: int | None = None


def _mistyped(random: Random, figure: str) -> Decimal:
    """Return it with one digit other than the first changed, or two that are neighbours swapped."""
    while True:
        digits = list(figure)
        at = random.choice([at for at, digit in enumerate(digits) if digit.isdigit()][1:])
        if random.random() < 0.5 and digits[at - 1].isdigit() and at > 1:
            digits[at - 1], digits[at] = digits[at], digits[at - 1]
        else:
            digits[at] = str(random.randrange(10))
        if (typed := Decimal("".join(digits))) != Decimal(figure):
            return typed


def in_table(table: int, column: int, figure: object) -> Callable[[Terms], Terms]:
    def change(terms: Terms) -> Terms:
        rows = [list(row) for row in terms.rates["", False]]
        rows[table][column] = figure
        return replace(terms, rates={("", False): rows})

    return change


def term(kind: str, **terms_used: object) -> Fault:
    [figure] = terms_used.values()
    return Fault(kind, "wrong-figure", Decimal(figure), lambda terms: replace(terms, **terms_used))


def rounding(step: str, way: str) -> Fault:
    code = "rounding" if step == "discount" else "wrong-rounding"
    return Fault(f"rounding of {step}", code, way, lambda t: replace(t, rounds={**t.rounds, step: way}))


def _any_fault(random: Random, kind: str) -> Fault:
    table = random.choice([0, 1, 1, 2])
    _, basic, _, unit = NEW[TARIFF].rates["", False][table]
    way = random.choice(("half-up", "up"))
    if kind == "unit price":
        typed = _mistyped(random, unit)
        change = in_table(table, 3, str(typed))
        return Fault(kind, "wrong-figure", typed, change, table=table, by=typed - Decimal(unit))
    if kind == "basic charge":
        typed = Decimal(round(float(basic), -1) + random.choice([-110, -50, -20, 30, 60, 220]))
        return Fault(kind, "wrong-figure", typed, in_table(table, 1, str(typed)), table=table)
    if kind == "limit":
        moved = random.choice([[15, 20, 25], [70, 80], [180, 200]][table])
        return Fault(kind, "wrong-figure", moved, in_table(table, 0, moved), table=table)
    if kind == "constant":
        yen = random.choice([-110, -55, 22, 100, 330])
        return Fault(kind, "constant-amount", yen, lambda terms: replace(terms, extra=yen))
    if kind == "known mistake":
        mistake = random.choice(
            ["fuel-month", "fuel-missing", "discount-missing", "proration-missing", "tax-added"]
        )
        return Fault(mistake, mistake, mistake=mistake, way=random.choice((-1, 1)))
    return {
        "percentage": term(kind, percent=random.choice(["2", "2.5", "4", "5"])),
        "cap": term(kind, discount_cap=random.choice([200, 300, 500])),
        "coefficient": term(kind, coefficient=random.choice(["0.075", "0.081", "0.087", "0.079"])),
        "base price": term(kind, base=random.choice([28000, 29000, 30000, 32000])),
        "calorific value": term(kind, new_mj=random.choice(["46", "44", "54"])),
        "V2": rounding("v2", way),
        "rounding": rounding(random.choice(["unit", "change", "discount"]), way),
    }[kind]


KINDS = (
    *("unit price", "basic charge", "limit", "percentage", "cap", "coefficient", "base price"),
    *("calorific value", "V2", "rounding", "constant", "known mistake"),
)
_OF_A_SPLIT = {"calorific value", "V2"}
_OF_THE_ADJUSTMENT = {"coefficient", "base price", "rounding", "known mistake"}
_OF_EVERY_BILL = {*_OF_THE_ADJUSTMENT, "percentage", "constant"}


def can_be_told_apart(kinds: list[str]) -> bool:
    """Allow one fault in the adjustment, since totals show only the sum of two, and two on every bill."""
    return len(_OF_THE_ADJUSTMENT.intersection(kinds)) < 2 and len(_OF_EVERY_BILL.intersection(kinds)) < 3


@dataclass(frozen=True)
class PlantedMonth:
    rows: list[dict[str, object]]
    faults: list[Fault]
    # For each row, the faults without which its total would be another; None for an unrelated slip.
    suffered: list[tuple[Fault, ...] | None]


def _total(bill: Bill, faults: tuple[Fault, ...]):
    terms, old = NEW[TARIFF], OLD[TARIFF]
    for fault in faults:
        terms = fault.change(terms)
        # The program's faults are on both sides of a split, and the new master's only on the new one.
        if fault.code == "wrong-rounding":
            old = fault.change(old)
    known = next((fault for fault in faults if fault.mistake), Fault("", ""))
    return price(bill, invented_prices(), known.mistake, known.way, {TARIFF: old}, {TARIFF: terms})


def planted_month(
    seed: object, kinds: Sequence[str | Fault], customers: int = 6000, slips: float = 0.005
) -> PlantedMonth:
    """Return a month's bills with totals alone.

    Of the faults given only by kind, one in four is in one district.
    """
    random, priced = Random(f"faults/{seed}"), cache(_total)
    # The changeover was on 18 October, so about half of November's bills are split.
    names = {kind.kind if isinstance(kind, Fault) else kind for kind in kinds}
    year, month = (2016, 11) if _OF_A_SPLIT & names else (2017, random.randint(1, 12))
    bills = [
        irregular(random, bill) if random.random() < 0.05 else bill
        for bill, _ in customers_bills(random.randrange(10**6), customers, month, {TARIFF: (year, 1, 30)})
    ]
    bills = [bill for bill in bills if bill.end >= date(2016, 10, 18)]
    faults = [kind for kind in kinds if isinstance(kind, Fault)]
    for kind in (kind for kind in kinds if isinstance(kind, str)):
        for _ in range(20):
            fault = _any_fault(random, kind)
            if random.random() < 0.25 and kind not in ("limit", "cap", "calorific value"):
                fault = replace(fault, district=random.randrange(_DISTRICTS))
            # It must change some bills in this month.
            if sum(priced(bill, (fault,)).total != priced(bill, ()).total for bill in bills[:300]) > 2:
                faults.append(fault)
                break
    rows, suffered = [], []
    for number, bill in enumerate(bills, 1):
        district = number % _DISTRICTS
        own = tuple(fault for fault in faults if fault.district in (None, district))
        figures, right = priced(bill, own), priced(bill, ()).total
        row = {k: v for k, v in row_of(number, bill, figures).items() if k not in COMPONENTS}
        row["検針区"] = f"{district:02}"
        if random.random() < slips:
            row["ガス料金"] = right + random.choice((-1, 1)) * random.randint(1, max(right // 10, 2))
            suffered.append(None)
        else:
            needed = (
                f for f in own if priced(bill, tuple(g for g in own if g is not f)).total != figures.total
            )
            suffered.append(tuple(needed) if figures.total != right else ())
        rows.append(row)
    return PlantedMonth(rows, faults, suffered)
