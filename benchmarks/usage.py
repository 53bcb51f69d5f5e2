"""How often the usage checks raise a clean year, and how many planted faults they find.

    python -m benchmarks.usage [CUSTOMERS] [YEARS]

All usages are invented, by devtools.seasons.
"""

import sys
from collections import Counter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import reconcile
from devtools.bills import write_table
from devtools.seasons import seasonal_usages
from tests.months import TARIFF, row

CODES = ("usage-spike", "stopped-meter", "usage-shift", "bills-stop")
_EACH = 10


def _planted(code: str, usages: list[int], at: int) -> list[int]:
    later = {
        "usage-spike": [usages[at] * 10, *usages[at + 1 :]],
        "stopped-meter": [0] * len(usages[at:]),
        # A leak of twice a usual month.
        "usage-shift": [usage + sum(usages) // 6 for usage in usages[at:]],
        "bills-stop": [],
    }
    return usages[:at] + later[code]


def _raised(folder: Path, years: list[list[int]]) -> set[tuple[int, str]]:
    rows = (row(month, usage, n) for n, year in enumerate(years) for month, usage in enumerate(year, 1))
    result = reconcile.check(write_table(folder / "year.csv", rows), tariffs=folder / "trial.toml")
    return {(int(bill.customer_id or 0), code) for bill in result for code in bill.codes if code in CODES}


def main(customers: int = 1000, years: int = 10) -> None:
    false_alarms: Counter[str] = Counter()
    found: Counter[str] = Counter()
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "trial.toml").write_text(TARIFF, encoding="utf-8")
        for seed in range(100, 100 + years):
            usages, random = list(seasonal_usages(seed, customers)), Random(seed)
            false_alarms.update(code for _, code in _raised(folder, usages))
            planted = {(n, CODES[n // _EACH]) for n in range(_EACH * len(CODES))}
            for n, code in sorted(planted):
                usages[n] = _planted(code, usages[n], random.randint(3, 9))
            found.update(code for _, code in planted & _raised(folder, usages))
    for code in CODES:
        print(f"{code}: {false_alarms[code]} false alarms; {found[code]} of {_EACH * years} found")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
