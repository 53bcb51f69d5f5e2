"""Invented exports for the benchmarks, each with its right totals from the reference calculation."""

import csv
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
SEED = 8


def apart(function: str, *arguments: object) -> str:
    """Runs one of this module's memory-hungry helpers in a process of its own."""
    code = f"from benchmarks.exports import *; print({function}(*{tuple(map(str, arguments))!r}))"
    return subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True, text=True
    ).stdout.strip()


def generate(path: str, customers: str, month: str, wrong: str, odd: str, unreadable: str = "") -> None:
    """`unreadable` is the header of a column that is to hold a word in place of its value."""
    from devtools.bills import invented_prices, month_rows, write_prices, write_table

    write_prices(Path(path).with_name("prices.csv"), invented_prices())
    with Path(f"{path}.right").open("w") as right:

        def rows() -> Iterator[dict]:
            for row, total in month_rows(SEED, int(customers), int(month), float(wrong), float(odd)):
                print(total, file=right)
                yield row | {unreadable: "不明"} if unreadable else row

        write_table(Path(path), rows())


def generate_with_typo(path: str, customers: str) -> None:
    """One tariff's bills, from a master in which two digits of the base price of the fuel are swapped."""
    from dataclasses import replace
    from functools import cache
    from random import Random
    from unittest.mock import patch

    from devtools import bills, reference

    random, prices = Random(SEED), bills.invented_prices()
    month = [
        (bills.irregular(random, bill) if random.random() < 0.1 else bill, index)
        for bill, index in bills.customers_bills(
            SEED, int(customers), 2, {"yamanashi": bills.MIX["yamanashi"]}
        )
    ]
    priced = cache(lambda bill: reference.price(bill, prices))
    Path(f"{path}.right").write_text("".join(f"{priced(bill).total}\n" for bill, _ in month))
    priced.cache_clear()
    with patch.dict(reference.NEW, yamanashi=replace(reference.NEW["yamanashi"], base=22930)):
        rows = (bills.row_of(at, bill, priced(bill), index) for at, (bill, index) in enumerate(month, 1))
        bills.write_table(Path(path), rows)
    bills.write_prices(Path(path).with_name("prices.csv"), prices)


def count_wrong(output: str, sheet: str, column: str, *exports: str) -> int:
    """Bills whose recomputed total is missing, or is not the reference calculation's."""
    from python_calamine import CalamineWorkbook

    if output.endswith(".csv"):
        rows = csv.reader(Path(output).open(encoding="utf-8-sig", newline=""))  # noqa: SIM115
    else:
        rows = (
            CalamineWorkbook.from_path(output).get_sheet_by_name(sheet, load_merged_cells=False).iter_rows()
        )
    at = next(rows).index(column)
    right = (int(line) for export in exports for line in Path(f"{export}.right").read_text().split())
    return sum(row[at] == "" or float(row[at]) != total for row, total in zip(rows, right, strict=True))


def export(
    folder: Path,
    name: str,
    customers: int,
    month: int = 2,
    wrong: float = 0.01,
    odd: float = 0.1,
    unreadable: str = "",
) -> Path:
    if not (folder / name).exists():
        apart("generate", folder / name, customers, month, wrong, odd, unreadable)
    return folder / name


def months(folder: Path) -> dict[str, Path]:
    """Four of 100,000 bills, by what is the matter with them."""
    if not (typo := folder / "typo.xlsx").exists():
        apart("generate_with_typo", typo, 100_000)
    return {
        "1% wrong": export(folder, "100000.xlsx", 100_000),
        "all wrong": export(folder, "wrong.xlsx", 100_000, wrong=1),
        "all wrong from one slip in the master": typo,
        "all unreadable": export(folder, "unreadable.xlsx", 100_000, unreadable="使用期間終了日"),
    }
