"""An invented utility's billing system: its tariff, its bills and its mistakes."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from random import Random

SITES = ("本店", "駅前店", "港町店", "中央店", "北口店", "緑が丘店", "川端店", "新町店")


@dataclass(frozen=True)
class Rate:
    table: str
    up_to: int | None
    basic: Decimal
    unit: Decimal


def rates(basic: str, unit: str, *steps: tuple[int, str]) -> tuple[Rate, ...]:
    """Table A's prices, then each limit with the next unit price. Tables meet at their limits."""
    tables = [Rate("A", None, Decimal(basic), Decimal(unit))]
    for name, (limit, price) in zip("BCDEF", steps, strict=False):
        last = tables.pop()
        following = Rate(name, None, last.basic + (last.unit - Decimal(price)) * limit, Decimal(price))
        tables += [replace(last, up_to=limit), following]
    return tuple(tables)


@dataclass(frozen=True)
class Tariff:
    utility: str
    name: str
    month: date
    rates: tuple[Rate, ...]
    discount: str = ""
    discount_percent: int = 0
    discount_yen: int = 0
    subsidy: int = 0
    tax_included: bool = True

    def toml(self, tariff_id: str) -> str:
        lines = [
            f'format = 1\nid = "{tariff_id}"\nutility = "{self.utility}"\nname = "{self.name}"',
            'effective = 2024-04-01\nsource = "Invented figures"\nillustrative = true\nrates = [',
        ]
        for rate in self.rates:
            limit = f"up_to = {rate.up_to}, " if rate.up_to else ""
            lines.append(f'  {{ table = "{rate.table}", {limit}basic = {rate.basic}, unit = {rate.unit} }},')
        lines.append(f"]\n[tax]\npercent = 10\nincluded = {str(self.tax_included).lower()}")
        lines.append("[payment]\nunknown = true")
        if self.subsidy:
            month = f'"{self.month:%Y-%m}"'
            # A tariff gives its subsidy with tax, and a bill takes it off prices that may be before tax.
            yen = self.subsidy if self.tax_included else self.subsidy * Decimal("1.1")
            lines.append(f"[subsidy]\nyen = {yen}\nfrom = {month}\nto = {month}")
        if self.discount:
            size = f"yen = {self.discount_yen}" if self.discount_yen else f"percent = {self.discount_percent}"
            lines.append(f'[[discounts]]\nname = "{self.discount}"\n{size}')
        return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class Charge:
    """One working of a gas charge. `unit` is before the subsidy, and `subsidy` is yen per m³."""

    usage: int
    table: str
    basic: Decimal
    unit: Decimal
    subsidy: int
    discount_percent: int
    discount_yen: int
    tax_included: bool

    @property
    def volumetric(self) -> Decimal:
        return self.unit * self.usage

    @property
    def before_discount(self) -> int:
        return int(self.basic + self.volumetric - self.subsidy * self.usage)

    @property
    def discount(self) -> int:
        return self.before_discount * self.discount_percent // 100 + self.discount_yen

    @property
    def tax(self) -> int:
        return (self.before_discount - self.discount) // (11 if self.tax_included else 10)

    @property
    def total(self) -> int:
        return self.before_discount - self.discount + (0 if self.tax_included else self.tax)


def charge(tariff: Tariff, usage: int) -> Charge:
    rate = next(rate for rate in tariff.rates if rate.up_to is None or usage <= rate.up_to)
    terms = tariff.subsidy, tariff.discount_percent, tariff.discount_yen, tariff.tax_included
    return Charge(usage, rate.table, rate.basic, rate.unit, *terms)


def mistaken(tariff: Tariff, right: Charge, random: Random) -> Charge:
    """Right arithmetic on a stale price, on the wrong table, or with a deduction left out."""
    other = random.choice([rate for rate in tariff.rates if rate.table != right.table])
    mistakes = [
        replace(right, unit=right.unit + Decimal(random.choice((-267, -89, 178, 356))) / 100),
        replace(right, basic=right.basic - 110),
        replace(right, table=other.table, basic=other.basic, unit=other.unit),
        replace(right, subsidy=0),
        replace(right, discount_percent=0, discount_yen=0),
    ]
    return random.choice([mistake for mistake in mistakes if mistake.total != right.total])


@dataclass(frozen=True)
class Bill:
    customer: str
    site: str
    address: str
    meter: str
    supply_point: str
    start: date
    end: date
    previous_index: int
    gas: Charge
    expected: int
    last_month: Charge
    last_year_usage: int

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def index(self) -> int:
        return self.previous_index + self.gas.usage

    @property
    def previous_reading(self) -> date:
        return self.start - timedelta(1)

    def after(self, days: int) -> date:
        """A day counted from the reading, moved off the weekend."""
        day = self.end + timedelta(days)
        return day + timedelta(7 - day.weekday() if day.weekday() > 4 else 0)


def digits(pattern: str, random: Random) -> str:
    return "".join(str(random.randrange(10)) if mark == "#" else mark for mark in pattern)


def bills(tariff: Tariff, random: Random, count: int, number: str, most: int = 140) -> list[Bill]:
    """The tariff's month of bills, one of them wrong. `number` is the customer number, with # for a digit."""
    wrong, made = random.randrange(count), []
    for at, site in enumerate(random.sample(SITES, count)):
        usage = round(most * (0.05 + 0.95 * random.random() ** 1.6))
        end = tariff.month.replace(day=random.randint(4, 24))
        right, town = charge(tariff, usage), random.choice("東西南北本栄")
        made.append(
            Bill(
                customer=digits(number, random),
                site=site,
                address=f"架空市{town}町{random.randint(1, 6)}-{random.randint(1, 28)}",
                meter=digits("######", random),
                supply_point=digits("0################", random),
                start=end - timedelta(random.randint(28, 32)),
                end=end,
                previous_index=random.randint(200, 8500),
                gas=mistaken(tariff, right, random) if at == wrong else right,
                expected=right.total,
                last_month=charge(tariff, round(usage * random.uniform(0.7, 1.2))),
                last_year_usage=round(usage * random.uniform(0.8, 1.3)),
            )
        )
    return made
