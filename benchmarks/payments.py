"""What matching 100,000 payments adds to the check of 100,000 bills. Needs Linux or macOS.

python -m benchmarks.payments [--folder DIR]
"""

import argparse
import compileall
import csv
import tempfile
from datetime import date, timedelta
from pathlib import Path
from random import Random

from benchmarks.exports import ROOT, SEED, months
from benchmarks.speed import US, heading, line, run


def write_receipts(results: Path, receipts: Path) -> None:
    """Write an invented receipt for each bill, in the order of their days. One in 200 is short."""
    random = Random(SEED)
    with results.open(encoding="utf-8-sig", newline="") as lines:
        rows = [
            (
                date.fromisoformat(bill["period_end"]) + timedelta(days=random.randint(1, 35)),
                bill["customer_id"],
                bill["period_end"][:7],
                int(bill["billed_total"]) - (100 if random.random() < 0.005 else 0),
            )
            for bill in csv.DictReader(lines)
        ]
    with receipts.open("w", encoding="cp932", newline="") as out:
        csv.writer(out).writerows([("入金日", "お客さま番号", "請求年月", "入金額"), *sorted(rows)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--folder", type=Path, help="keeps the generated exports for next time")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    options = parser.parse_args()
    compileall.compile_dir(ROOT / "reconcile", quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        bills = next(iter(months(folder).values()))
        results, receipts, report = (
            Path(scratch, name) for name in ("results.csv", "receipts.csv", "r.xlsx")
        )
        check = [*US, "check", bills, "--prices", bills.with_name("prices.csv"), "--lang", "ja"]
        run([*check, "--no-report", "--csv", results])
        write_receipts(results, receipts)
        costs: list[list] = [[], []]
        for _ in range(options.repeats):
            for own, more in zip(costs, ([], ["--payments", receipts]), strict=True):
                report.unlink(missing_ok=True)
                own.append(run([*check, *more, "-o", report]))
        heading("100,000 bills, 1% wrong")
        line("alone", min(costs[0]), min(costs[0]))
        line("with 100,000 receipts", min(costs[1]), min(costs[0]))


if __name__ == "__main__":
    main()
