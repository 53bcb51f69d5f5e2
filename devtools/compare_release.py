"""Compares results with an earlier commit's: python -m devtools.compare_release REVISION [BILLS]

Both check the samples and two seeded exports. Each kind of difference is counted and shown once; only a
corrected result may differ.
"""

import csv
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from random import Random

from devtools.bills import any_bill, invented_prices, month_rows, row_of, write_prices, write_table
from devtools.reference import MISTAKES, price

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "samples"


def every_route(count: int) -> Iterator[dict[str, object]]:
    random = Random(11)
    for number in range(count):
        bill, mistake = any_bill(random), random.choice(MISTAKES) if number % 3 == 0 else ""
        yield row_of(number, bill, price(bill, invented_prices(), mistake, random.choice((-1, 1))))


def runs(folder: Path, count: int) -> Iterator[list[object]]:
    editions = ["--tariffs", SAMPLES / "reconstructed", "--tariffs", SAMPLES / "invented-editions"]
    editions += ["--prices", SAMPLES / "invented-prices.csv"]
    yield [SAMPLES / "month-end.xlsx", *editions]
    yield [SAMPLES / "month-end.xlsx"]
    yield [SAMPLES / "changeover.xlsx", *editions]
    yield [SAMPLES / "month-end.xlsx", "--contracts", SAMPLES / "contracts.xlsx", *editions]
    yield [SAMPLES / "chain" / "invoices.xlsx", "--tariffs", SAMPLES / "chain" / "notice.xlsx"]
    prices = ["--prices", write_prices(folder / "prices.csv", invented_prices())]
    earlier = ["--tariffs", ROOT / "tests" / "data" / "earlier-editions"]
    yield [write_table(folder / "month.csv", (row for row, _ in month_rows(11, count, wrong=0.05))), *prices]
    routes = write_table(folder / "routes.csv", every_route(count // 2))
    yield [routes, *prices, *earlier]
    yield [routes]


def results(code: Path, arguments: list[object], folder: Path) -> list[dict[str, str]]:
    out = folder / "results.csv"
    out.unlink(missing_ok=True)
    command = [sys.executable, "-m", "reconcile", "check", *arguments, "--no-report", "--csv", out]
    environment = os.environ | {"PYTHONPATH": str(code)}
    subprocess.run(list(map(str, command)), cwd=folder, env=environment, check=True, capture_output=True)
    with out.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def main(revision: str, count: str = "40000") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        archive = subprocess.run(["git", "archive", revision], cwd=ROOT, check=True, capture_output=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder / "earlier", filter="data")
        for arguments in runs(folder, int(count)):
            then, now = (results(code, arguments, folder) for code in (folder / "earlier", ROOT))
            kinds: Counter[tuple[str, ...]] = Counter()
            for old, new in zip(then, now, strict=True):
                if changed := [key for key in old if key != "message" and old[key] != new[key]]:
                    kind = (old["status"], new["status"], *changed)
                    if not kinds[kind]:
                        print(
                            f"  row {old['source_row']}:",
                            *(f"{k} {old[k]!r} -> {new[k]!r};" for k in changed),
                        )
                    kinds[kind] += 1
            print(f"{Path(str(arguments[0])).name}: {len(now):,} rows, {kinds.total():,} differ", dict(kinds))


if __name__ == "__main__":
    main(*sys.argv[1:])
