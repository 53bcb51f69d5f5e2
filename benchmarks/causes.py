"""How often a planted mistake is named, and how often a random error is given a cause."""

import tempfile
from collections import Counter
from pathlib import Path
from random import Random

import reconcile
from devtools.bills import any_bill, invented_prices, row_of, with_mistake, write_prices, write_table
from devtools.reference import MISTAKES, price

BILLS = 1000
EDITIONS = Path(__file__).parent.parent / "tests" / "data" / "earlier-editions"
COMPONENTS = ("基本料金", "単位料金", "割引額", "消費税等相当額")
ERRORS = {
    "up to 10% of the bill": lambda total: max(total // 10, 2),
    "up to 1,000 yen": lambda total: 1000,
    "up to 10 yen": lambda total: 10,
}


def checked(rows: list[dict], folder: Path, components: bool) -> list[reconcile.Row]:
    rows = [{key: value for key, value in row.items() if components or key not in COMPONENTS} for row in rows]
    prices = write_prices(folder / "prices.csv", invented_prices())
    return list(reconcile.check(write_table(folder / "bills.csv", rows), prices=prices, tariffs=EDITIONS))


def main(folder: Path) -> None:
    random = Random(20)
    planted = [MISTAKES[at % len(MISTAKES)] for at in range(BILLS)]
    rows = [row_of(at, *with_mistake(random, mistake)) for at, mistake in enumerate(planted)]
    for components in (False, True):
        pairs = list(zip(planted, checked(rows, folder, components), strict=True))
        named, first = sum(m in row.codes for m, row in pairs), sum(row.codes[:1] == (m,) for m, row in pairs)
        missed = Counter(f"{m} as {row.codes[0]}" for m, row in pairs if m not in row.codes)
        columns = "with component columns" if components else "totals only"
        print(f"planted, {columns}: {named / BILLS:.1%} named, {first / BILLS:.1%} first")
        print(f"  missed: {dict(missed)}")
    for name, widest in ERRORS.items():
        rows = []
        for at in range(BILLS):
            bill = any_bill(random)
            figures = price(bill, invented_prices())
            error = random.choice((-1, 1)) * random.randint(1, widest(figures.total))
            rows.append(row_of(at, bill, figures) | {"ガス料金": figures.total + error})
        given = sum(bool(set(row.codes) & set(MISTAKES)) for row in checked(rows, folder, components=False))
        print(f"random errors {name}: {given / BILLS:.1%} given a cause")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
