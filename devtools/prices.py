"""Adds the newest import prices to the shipped estimates: `python -m devtools.prices SOURCE_URL FILE...`.

The files are trade statistics as downloaded. A price that is there already stays, since the first release is
nearest to what utilities used.
"""

import csv
import re
import sys
from collections import defaultdict
from datetime import date
from pathlib import Path

from reconcile.core.shipped import shipped
from reconcile.intake.formats.files import open_file
from reconcile.intake.prices.downloads import read_download, windows_of
from reconcile.intake.prices.shipped import shipped_prices
from reconcile.tariff.terms import FUELS


def add_estimates(source: str, paths: list[Path], folder: Path, today: date) -> int:
    """How many rows were added."""
    downloads = [read_download(open_file(path)) for path in paths]
    if not all(downloads):
        raise SystemExit("Give e-Stat's or Customs' files as they were downloaded.")
    known = shipped_prices()[0].windows
    rows: defaultdict[tuple, dict] = defaultdict(dict)
    for window in windows_of([download for download in downloads if download]):
        for fuel, price in window.prices.items():
            there = known[window.first].prices if window.first in known else {}
            if window.first >= min(known) and fuel not in there:
                rows[window.first, window.last, window.allowances[fuel]][fuel] = price
    with (folder / "estimated-prices.csv").open("a", encoding="utf-8", newline="") as out:
        csv.writer(out, lineterminator="\n").writerows(
            [first, last, *map(prices.get, FUELS), allowance, source]
            for (first, last, allowance), prices in rows.items()
        )
    stamp = folder / "updated.toml"
    if rows:
        stamp.write_text(
            re.sub(r"(?m)^updated = .*", f"updated = {today}", stamp.read_text("utf-8")), "utf-8"
        )
    return len(rows)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    added = add_estimates(
        sys.argv[1], list(map(Path, sys.argv[2:])), shipped("tariffs") / "data", date.today()
    )
    print(f"{added} row(s) added")
