"""How often the usage checks raise ordinary bills, and how many planted faults they find.

    python -m benchmarks.usage [CUSTOMERS] [YEARS]

All usages are invented, by devtools.seasons. Exits with 1 if the target for misread meters is missed.
"""

import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import reconcile
from devtools.bills import write_table
from devtools.seasons import seasonal_usages, shop_usages
from tests.months import TARIFF, row

CODES = ("usage-spike", "stopped-meter", "usage-shift", "bills-stop")
_EACH = 10
# Sites, their months, and how many such payers are tried.
_PAYERS = ((50, 12, 12), (50, 3, 60), (50, 2, 60), (5, 3, 300))
_LEAST_FOUND, _MOST_ALARMS = 0.9, 5 / 1000


def _planted(code: str, usages: list[int], at: int) -> list[int]:
    later = {
        "usage-spike": [usages[at] * 10, *usages[at + 1 :]],
        "stopped-meter": [0] * len(usages[at:]),
        # A leak of twice a usual month.
        "usage-shift": [usage + sum(usages) // 6 for usage in usages[at:]],
        "bills-stop": [],
    }
    return usages[:at] + later[code]


def _raised(folder: Path, sites: list[list[int]], first: int = 1) -> set[tuple[int, int, str]]:
    """Return the site, the place among its months and the code of each finding."""
    rows = (row(month, usage, n) for n, own in enumerate(sites) for month, usage in enumerate(own, first))
    result = reconcile.check(write_table(folder / "bills.csv", rows), tariffs=folder / "trial.toml")
    return {
        (int(bill.customer_id or 0), (bill.period_end.month - first) % 12, code)
        for bill in result
        for code in bill.codes
        if code in CODES and bill.period_end
    }


def _homes(folder: Path, customers: int, years: int) -> None:
    false_alarms: Counter[str] = Counter()
    found: Counter[str] = Counter()
    for seed in range(100, 100 + years):
        usages, random = list(seasonal_usages(seed, customers)), Random(seed)
        false_alarms.update(code for *_, code in _raised(folder, usages))
        planted = {(n, CODES[n // _EACH]) for n in range(_EACH * len(CODES))}
        for n, code in sorted(planted):
            usages[n] = _planted(code, usages[n], random.randint(3, 9))
        found.update(code for _, code in planted & {(n, code) for n, _, code in _raised(folder, usages)})
    for code in CODES:
        print(f"{code}: {false_alarms[code]} false alarms; {found[code]} of {_EACH * years} found")


def too_high(usages: list[int], random: Random) -> int:
    """Misread any month at two to three times its usage, and return its place."""
    at = random.randrange(len(usages))
    usages[at] = round(usages[at] * random.uniform(2, 3))
    return at


def given_back(usages: list[int], random: Random) -> int:
    """Bill half or more of a month's usage a month early, and return the place of the high bill."""
    at = random.randrange(len(usages) - 1)
    early = round(usages[at + 1] * random.uniform(0.5, 1))
    usages[at : at + 2] = usages[at] + early, usages[at + 1] - early
    return at


def misreadings(
    folder: Path, sites: int, months: int, payers: int, misread: Callable[[list[int], Random], int]
) -> tuple[float, float]:
    """Return the share of misreadings found, at a tenth of the sites, and the share of other bills raised."""
    planted = found = alarms = 0
    for seed in range(payers):
        random, first = Random(seed), seed % 12 + 1
        usages = list(shop_usages(seed, sites, range(first, first + months)))
        wrong = {(n, misread(usages[n], random)) for n in range(max(sites // 10, 1))}
        raised = {(n, at) for n, at, _ in _raised(folder, usages, first)}
        planted, found, alarms = (
            planted + len(wrong),
            found + len(wrong & raised),
            alarms + len(raised - wrong),
        )
    return found / planted, alarms / (payers * sites * months - planted)


def main(customers: int = 1000, years: int = 10) -> int:
    is_missed = False
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "trial.toml").write_text(TARIFF, encoding="utf-8")
        print("| sites | months | too high: found | alarms in 1,000 | given back: found | alarms in 1,000 |")
        for sites, months, payers in _PAYERS:
            scores = [misreadings(folder, sites, months, payers, how) for how in (too_high, given_back)]
            is_missed |= any(found < _LEAST_FOUND or alarms > _MOST_ALARMS for found, alarms in scores)
            figures = " | ".join(f"{found:.0%} | {1000 * alarms:.1f}" for found, alarms in scores)
            print(f"| {sites} | {months} | {figures} |", flush=True)
        _homes(folder, customers, years)
    return int(is_missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
