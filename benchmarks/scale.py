"""Time and peak memory of large runs. Needs Linux, where the memory of several processes can be added up.

python -m benchmarks.scale --folder DIR two-million     2,000,000 bills in one CSV
python -m benchmarks.scale --folder DIR ten-million     10,000,000 bills, against 1,000,000
python -m benchmarks.scale --folder DIR year            twelve months of 250,000 customers, in twelve CSVs
python -m benchmarks.scale --folder DIR memory          1,000,000 bills with history, and with no tariff
python -m benchmarks.scale --folder DIR history         100,000 bills, alone and after twelve closed months

The invented exports stay in DIR for next time.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.exports import ROOT, SEED, apart, export
from benchmarks.speed import US

MILLION = 1_000_000


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    largest_process: float
    all_processes: float


def _megabytes(process: int) -> list[float]:
    """Resident, of a process and of its children."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
        return [pages * os.sysconf("SC_PAGE_SIZE") / 1e6, *(m for c in children for m in _megabytes(int(c)))]
    return []


def measure(*arguments: object, cwd: Path) -> Cost:
    start, together = time.perf_counter(), 0.0
    process = subprocess.Popen(
        [*US, *map(str, arguments), "--lang", "ja"],
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        together = max(together, sum(_megabytes(process.pid)))
        time.sleep(0.05)
    _, status, usage = ended
    if status:
        sys.exit(f"Failed: {arguments}")
    largest = usage.ru_maxrss * 1024 / 1e6
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, largest, max(together, largest))


def millions(folder: Path, count: int) -> Path:
    """The first million over again under other customer numbers, as the reference calculation is slow."""
    first, path = export(folder, "1-million.csv", MILLION), folder / f"{count}-million.csv"
    if not path.exists():
        with path.with_suffix(".part").open("wb") as out, Path(f"{path}.right").open("wb") as right:
            for copy in range(count):
                with first.open("rb") as lines:
                    header = next(lines)
                    out.write(header * (not copy))
                    out.writelines(b"%02d" % copy + line[2:] for line in lines)
                right.write(Path(f"{first}.right").read_bytes())
        path.with_suffix(".part").rename(path)
    return path


def line(name: str, cost: Cost, base: Cost, wrong: str = "") -> None:
    print(
        f"| {name} | {cost.seconds:,.1f} | {cost.seconds / base.seconds:.2f} | {cost.processor_seconds:,.1f} "
        f"| {cost.largest_process:,.0f} | {cost.all_processes:,.0f} | {wrong} |",
        flush=True,
    )


def to_results_and_report(name: str, exports: list[Path], base: Cost | None = None) -> Cost:
    folder = exports[0].parent
    results, report = folder / "scale-results.csv", folder / "scale-report.xlsx"
    report.unlink(missing_ok=True)
    cost = measure("check", *exports, "--prices", "prices.csv", "--csv", results, "-o", report, cwd=folder)
    line(name, cost, base or cost, apart("count_wrong", results, "", "expected_total", *exports))
    results.unlink()
    return cost


def two_million(folder: Path) -> None:
    to_results_and_report("2,000,000 bills", [millions(folder, 2)])


def ten_million(folder: Path) -> None:
    ten = millions(folder, 10)
    base = to_results_and_report("1,000,000 bills", [millions(folder, 1)])
    to_results_and_report("10,000,000 bills", [ten], base)


def year(folder: Path) -> None:
    # Regular periods only, so that each customer's months follow on.
    months = [export(folder, f"year-{month:02}.csv", 250_000, month, odd=0) for month in range(1, 13)]
    to_results_and_report("3,000,000 bills, twelve for each customer", months)


def memory(folder: Path) -> None:
    """The cases that hold the most: each supply has two bills, or each bill a finding."""
    before, month = (export(folder, f"regular-{number}.csv", MILLION, number, odd=0) for number in (1, 2))
    unknown, results = folder / "unknown.csv", folder / "scale-results.csv"
    with month.open(encoding="utf-8") as lines, unknown.open("w", encoding="utf-8") as out:
        out.write(next(lines))
        out.writelines(line.replace("契約", "架空の契約", 1) for line in lines)

    def checked(*arguments: object) -> Cost:
        return measure("check", *arguments, "--no-report", "--csv", results, cwd=folder)

    alone = checked(month, "--prices", "prices.csv")
    line("1,000,000 bills", alone, alone, apart("count_wrong", results, "", "expected_total", month))
    line("with 1,000,000 as history", checked(month, "--prices", "prices.csv", "--history", before), alone)
    line("with no prices supplied", checked(month), alone)
    line("with no tariff supplied", checked(unknown), alone)


def home_month(path: Path, at: int) -> None:
    """A month of 100,000 homes on one tariff, all billed rightly. Month 0 is January 2017."""
    from devtools.bills import SEASON, invented_prices, row_of, write_prices, write_table
    from devtools.reference import Bill, price, shifted

    homes, priced = Random(SEED), cache(lambda bill: price(bill, invented_prices()))

    def rows() -> Iterator[dict]:
        for number in range(1, 100_001):
            day, size, swing = (
                homes.randint(2, 27),
                30 * homes.lognormvariate(0, 0.55),
                homes.uniform(0.8, 1.1),
            )
            usages = [1 + round(size * SEASON[m % 12] ** swing * homes.uniform(0.9, 1.1)) for m in range(13)]
            before, end = (date(*shifted(2017, 1, months), day) for months in (at - 1, at))
            bill = Bill("yamanashi", before + timedelta(1), end, usages[at], "")
            yield row_of(number, bill, priced(bill), 1000 + sum(usages[:at]))

    write_table(path, rows())
    write_prices(path.with_name("prices.csv"), invented_prices())


def history(folder: Path) -> None:
    office, prices, month = folder / "twelve-closed", folder / "prices.csv", folder / "thirteenth.csv"
    if not month.exists():
        shutil.rmtree(office, ignore_errors=True)
        measure("init", office, cwd=folder)
        # The latest first, so that none has a history to read.
        for step in reversed(range(12)):
            home_month(closing := folder / "closing.csv", step)
            measure("close", closing, "--prices", prices, "--no-report", cwd=office)
        home_month(month, 12)
    if not (workbook := month.with_suffix(".xlsx")).exists():
        home_month(workbook, 12)
    report = folder / "scale-report.xlsx"

    def checked(bills: Path, where: Path) -> Cost:
        report.unlink(missing_ok=True)
        return measure("check", bills, "--prices", prices, "-o", report, cwd=where)

    for digest in office.glob("closed/*/digest.zip"):
        digest.unlink()
    anew = checked(month, office)
    for bills in (workbook, month):
        turns = [(checked(bills, folder), checked(bills, office)) for _ in range(3)]
        alone, after = map(min, zip(*turns, strict=True))
        line(f"100,000 bills from {bills.suffix}, alone", alone, alone)
        line("after twelve closed months", after, alone)
    line("the same, making their digests anew", anew, alone)


CASES = {
    "two-million": two_million,
    "ten-million": ten_million,
    "year": year,
    "memory": memory,
    "history": history,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--folder", type=Path, required=True)
    options = parser.parse_args()
    options.folder.mkdir(exist_ok=True)
    compileall.compile_dir(ROOT / "reconcile", quiet=1)
    print("| | seconds | ratio | processor seconds | MB, largest process | MB, all | bills wrong |")
    print("|---|--:|--:|--:|--:|--:|--:|", flush=True)
    for case in options.cases:
        CASES[case](options.folder.resolve())


if __name__ == "__main__":
    main()
