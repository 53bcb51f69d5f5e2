"""How well bills are judged with nothing supplied, on invented bills. Exits with 1 if a target is missed.

python -m benchmarks.estimates
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import reconcile
from benchmarks.speed import US, run
from devtools.bills import write_table
from devtools.unpriced import Invoice, chain, households, notice_rows, raised_month, shifted

SEEDS = range(1, 6)
WRONG = ("overcharged", "undercharged")


class Score(NamedTuple):
    right: int
    passed: int
    false_alarms: int
    wrong: int
    found: int
    # Of those found, how many had the right total as their expected or likely one.
    exact: int


def is_flagged(row: reconcile.Row) -> bool:
    is_off = row.status == "review" and "off-estimate" in row.codes
    return row.status in WRONG or "price-outlier" in row.codes or is_off


def score(invoices: list[Invoice], rows: Iterable[reconcile.Row]) -> Score:
    outcomes = [
        (
            bool(invoice.error),
            row.status == "ok" or "plausible" in row.codes,
            is_flagged(row),
            invoice.right in (row.expected_total, row.estimated_total),
        )
        for invoice, row in zip(invoices, rows, strict=True)
    ]
    return Score(
        sum(not wrong for wrong, *_ in outcomes),
        sum(passed and not wrong for wrong, passed, _, _ in outcomes),
        sum(flagged and not wrong for wrong, _, flagged, _ in outcomes),
        sum(wrong for wrong, *_ in outcomes),
        sum(flagged and wrong for wrong, _, flagged, _ in outcomes),
        sum(flagged and wrong and exact for wrong, _, flagged, exact in outcomes),
    )


def measured(name: str, exports: Iterable[Iterable[Invoice]], path: Path) -> Score:
    scores = []
    for invoices in map(list, exports):
        scores.append(score(invoices, reconcile.check(write_table(path, [one.row for one in invoices]))))
    s = Score(*map(sum, zip(*scores, strict=True)))
    print(
        f"| {name} | {s.passed:,} of {s.right:,} ({s.passed / s.right:.2%}) | {s.false_alarms} "
        f"| {s.found} of {s.wrong} | {s.exact} |",
        flush=True,
    )
    return s


def shared_errors(path: Path) -> Iterator[bool]:
    """Raise each month's unit prices in turn, at 18 shops. Check it with the months beside it, and alone."""
    print("\n| raised by | months | plausible | flagged | no verdict | false alarms |")
    print("|---|--:|--:|--:|--:|--:|")
    for (months, by_table), percent in product(((3, False), (1, False), (3, True)), range(1, 6)):
        counts: Counter[tuple[bool, str]] = Counter()
        for seed in range(21):
            made = raised_month(seed, 18, shifted((2025, 2), seed), percent, by_table)
            invoices = [one for one in made if months > 1 or one.error]
            rows = reconcile.check(write_table(path, [one.row for one in invoices]))
            for one, row in zip(invoices, rows, strict=True):
                verdict = "plausible" if "plausible" in row.codes else "flagged" if is_flagged(row) else ""
                counts[bool(one.error), verdict] += 1
        passed, flagged, left = (counts[True, verdict] for verdict in ("plausible", "flagged", ""))
        name, alarms = f"{percent}%{' of each table' if by_table else ''}", counts[False, "flagged"]
        print(f"| {name} | {months} | {passed} | {flagged} | {left} | {alarms} |", flush=True)
        # The widest allowance comes to over 1% of a unit price, from one end to the other.
        yield not alarms and (percent == 1 or not passed)


def targets(folder: Path) -> Iterator[bool]:
    print("| | right bills passed | false alarms | wrong bills found | to the yen |\n|---|--:|--:|--:|--:|")
    path = folder / "bills.csv"
    for sites in (60, 6):
        s = measured(f"chain of {sites}", (chain(seed, sites, (2025, 1), 24, 0.02) for seed in SEEDS), path)
        if sites == 60:
            yield s.passed >= 0.98 * s.right and not s.false_alarms and s.found == s.wrong
    for months in (1, 12):
        s = measured(
            f"20,000 totals, {months} month(s)", (households(n, 20_000, months) for n in SEEDS), path
        )
        yield s.passed >= 0.99 * s.right and s.false_alarms <= s.right / 10_000 and s.found >= 0.97 * s.wrong
    yield from shared_errors(path)
    print("\n| 20,000 totals | learnt, seconds | tariffs given | ratio |\n|---|--:|--:|--:|")
    for months in (1, 12):
        bills = write_table(folder / "bills.xlsx", [one.row for one in households(1, 20_000, months)])
        notice = write_table(folder / "notice.csv", list(notice_rows(months)))
        for name, output in (
            ("report", ["-o", folder / "report.xlsx"]),
            ("CSV", ["--no-report", "--csv", path]),
        ):
            learnt, given = (
                run([*US, "check", bills, *output, *more], repeats=3).seconds
                for more in ([], ["--tariffs", notice])
            )
            print(
                f"| {months} month(s), {name} | {learnt:.2f} | {given:.2f} | {learnt / given:.2f} |",
                flush=True,
            )
            yield learnt <= 2 * given


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        met = list(targets(Path(scratch)))
    sys.exit(not all(met))
