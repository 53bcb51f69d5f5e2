"""How many bills of invented invoices come out exact with nothing typed, and how many are proved wrongly.

`python -m benchmarks.documents [LAYOUT|FOLDER...] [--text-only] [--verbose]`

A layout is one of `devtools/invoices/layouts/`, and a folder is one that `python -m devtools.invoices` wrote.
Each file is checked alone, since scans repeat the bills of the text PDF. The exit status is 1 if any bill was
proved wrongly.
"""

import argparse
import csv
import re
import sys
import tempfile
import time
import traceback
import unicodedata
from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path

import reconcile

Line = dict[str, str]
PROVED = ("ok", "overcharged", "undercharged")
FIGURES = ("customer_id", "period_start", "period_end", "usage", "billed_total", "expected_total", "status")
VERDICTS = ("exact", "asked", "missed", "wrong", "invented")
LEGEND = """exact     proved, with the right customer, period, usage, billed total, expected total and status
asked     in the results, but not proved, or proved with one of those left blank
missed    not in the results
wrong     PROVED on a wrong figure
invented  PROVED, and no bill of the file, or one bill a second time"""


def read(path: Path) -> list[Line]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def right_result(bill: Line) -> Line:
    over = int(bill["billed_total"]) - int(bill["expected_total"])
    return {**bill, "status": "overcharged" if over > 0 else "undercharged" if over < 0 else "ok"}


def plain(line: Line, key: str) -> str | Decimal:
    """A figure without what is only its print: a customer number's hyphens, or an amount's trailing zeros."""
    if key == "customer_id":
        return re.sub(r"[-\s]", "", unicodedata.normalize("NFKC", line[key]))
    return (
        Decimal(line[key]) if line[key] and key in ("usage", "billed_total", "expected_total") else line[key]
    )


def differing(bill: Line, row: Line) -> list[str]:
    return [key for key in FIGURES if plain(bill, key) != plain(row, key)]


def judge(truth: list[Line], results: list[Line]) -> list[tuple[str, Line | None, Line | None]]:
    """A verdict with its bill and row, for each bill of one file and each proved row that is no bill's."""
    bills = [right_result(bill) for bill in truth]
    rows = [row for row in results if row["status"] != "skipped"]
    pairs = sorted(
        (len(differing(bill, row)), b, r)
        for b, bill in enumerate(bills)
        for r, row in enumerate(rows)
        if row.get("page") == bill["page"]
        or any(plain(bill, key) == plain(row, key) for key in ("customer_id", "billed_total"))
    )
    row_of: dict[int, int] = {}
    for _, b, r in pairs:
        if b not in row_of and r not in row_of.values():
            row_of[b] = r
    found = [(bill, rows[row_of[b]] if b in row_of else None) for b, bill in enumerate(bills)]
    spare = [row for r, row in enumerate(rows) if r not in row_of.values() and row["status"] in PROVED]
    return [(verdict(bill, row), bill, row) for bill, row in found] + [
        ("invented", None, row) for row in spare
    ]


def verdict(bill: Line, row: Line | None) -> str:
    if row is None:
        return "missed"
    if row["status"] not in PROVED:
        return "asked"
    keys = differing(bill, row)
    if any(row[key] for key in keys):
        return "wrong"
    return "asked" if keys else "exact"


def checked(document: Path, scratch: Path) -> tuple[list[Line], str]:
    """The results CSV's lines, or why there are none."""
    results = scratch / "results.csv"
    results.unlink(missing_ok=True)
    try:
        reconcile.check(document, tariffs=document.with_name("tariff.toml"), csv=results)
    except reconcile.ReconcileError as refusal:
        return [], str(refusal)
    except Exception:
        # A crash is shown in full, and costs only this file's bills.
        traceback.print_exc()
        return [], "the check crashed"
    return read(results), ""


def measure(folder: Path, kind: str, scratch: Path, verbose: bool) -> Counter:
    files = defaultdict(list)
    for bill in read(folder / "truth.csv"):
        if bill["kind"] == kind:
            files[bill["file"]].append(bill)
    tally = Counter()
    for name, truth in files.items():
        started = time.perf_counter()
        results, refusal = checked(folder / name, scratch)
        tally["seconds"] += time.perf_counter() - started
        tally["pages"] += max(int(bill.get("pages") or bill["page"]) for bill in truth)
        tally["bills"] += len(truth)
        if verbose and refusal:
            print(f"  {name} refused: {refusal}")
        for outcome, bill, row in judge(truth, results):
            tally[outcome] += 1
            if outcome in ("wrong", "invented") or (verbose and outcome != "exact"):
                print(f"  {name} {outcome}: {described(bill, row)}")
    return tally


def described(bill: Line | None, row: Line | None) -> str:
    if bill and row:
        faults = ", ".join(f"{key} {row[key]!r} for {bill[key]}" for key in differing(bill, row))
        return f"page {bill['page']}, {faults} [{row['codes']}] {row['message']}"
    line = bill or row
    return f"page {line.get('page')}, {line['customer_id']}, {line['billed_total']} yen"


def print_line(name: str, tally: Counter) -> None:
    counts = "".join(f"{tally[key]:>9}" for key in ("bills", *VERDICTS))
    print(
        f"{name:<18}{counts}{tally['exact'] / tally['bills']:>9.0%}{tally['seconds'] / tally['pages']:>9.3f}"
    )


def folders_of(sources: list[str], scratch: Path, scans: bool) -> list[Path]:
    folders = [truth.parent for source in sources for truth in sorted(Path(source).rglob("truth.csv"))]
    names = [source for source in sources if not any(Path(source).rglob("truth.csv"))]
    if names or not sources:
        # Only drawing needs reportlab and the font.
        from devtools.invoices.files import layout_names, write_layout

        if unknown := set(names) - set(layout_names()):
            sys.exit(f"Neither a layout nor a folder with a truth.csv: {', '.join(sorted(unknown))}")
        folders += [write_layout(name, scratch, scans=scans) for name in names or layout_names()]
    return folders


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sources", nargs="*", metavar="LAYOUT|FOLDER", help="every layout, if none is named")
    parser.add_argument("--text-only", action="store_true", help="leave out the scans")
    parser.add_argument("--verbose", action="store_true", help="describe each bill that is not exact")
    arguments, proved_wrongly = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        folders = folders_of(arguments.sources, scratch, scans=not arguments.text_only)
        # Untimed, so that the first layout does not pay for the imports.
        checked(folders[0] / read(folders[0] / "truth.csv")[0]["file"], scratch)
        for kind in ("text",) if arguments.text_only else ("text", "scan"):
            print(f"{kind:<18}" + "".join(f"{key:>9}" for key in ("bills", *VERDICTS, "exact %", "s/page")))
            whole = Counter()
            for folder in folders:
                if tally := measure(folder, kind, scratch, arguments.verbose):
                    print_line(folder.name, tally)
                    whole += tally
            if whole:
                print_line("all", whole)
            print()
            proved_wrongly += whole["wrong"] + whole["invented"]
    print(LEGEND)
    return 1 if proved_wrongly else 0


if __name__ == "__main__":
    sys.exit(main())
