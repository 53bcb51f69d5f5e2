"""Time and peak memory of whole processes, side by side. Needs Linux or macOS.

python -m benchmarks.speed                 start-up, and 100,000 bills: 1% wrong, all wrong (in many ways, and
                                           from one slip in the master) and all unreadable
python -m benchmarks.speed --release DIR   start-up against the release that is checked out there
python -m benchmarks.speed --rivals        also pandas with calamine, LibreOffice, and the floor
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.exports import ROOT, apart, months

US = [sys.executable, "-m", "reconcile"]
RIVAL = [sys.executable, "-m", "benchmarks.rivals"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run(command: list, cwd: Path = ROOT, repeats: int = 1, tree: Path = ROOT) -> Cost:
    """The fastest of the repeats. This process stays small, since a child's peak starts from its parent's."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            list(map(str, command)), cwd=cwd, env={**os.environ, "PYTHONPATH": str(tree)}, **quiet
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"Failed: {command}")
        costs.append(
            Cost(time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
        )
    return min(costs)


def line(name: str, cost: Cost, base: Cost, wrong: str = "") -> None:
    ratio = cost.seconds / base.seconds
    print(f"| {name} | {cost.seconds:.3g} | {ratio:.2f} | {cost.megabytes:,.0f} | {wrong} |", flush=True)


def heading(title: str) -> None:
    print(f"\n{title}\n\n| | seconds | ratio | MB | bills wrong |\n|---|--:|--:|--:|--:|")


def ours(bills: Path, repeats: int = 1) -> tuple[Cost, str]:
    report = bills.with_name("report.xlsx")
    costs = []
    for _ in range(repeats):
        report.unlink(missing_ok=True)
        costs.append(
            run(
                [*US, "check", bills, "--prices", bills.with_name("prices.csv"), "-o", report, "--lang", "ja"]
            )
        )
    return min(costs), apart("count_wrong", report, "全件", "再計算額", bills)


def side_by_side(title: str, bills: Path, everyone: bool, repeats: int) -> None:
    prices, output = bills.with_name("prices.csv"), bills.with_name("rival.xlsx")
    heading(title)
    base, wrong = ours(bills, repeats)
    is_readable = bills.stem != "unreadable"  # Otherwise no total is the right one.
    line("reconcile", base, base, wrong if is_readable else "")
    for engine in ("openpyxl", "calamine") if everyone else ("openpyxl",):
        cost = run([*RIVAL, engine, bills, prices, output], repeats=repeats)
        line(
            f"pandas, reading with {engine}",
            cost,
            base,
            apart("count_wrong", output, "Sheet1", "expected", bills) if is_readable else "",
        )
    if everyone and (office := shutil.which("soffice")):
        run([*RIVAL, "formulas", bills, prices, output])
        cost = run(
            [office, "--headless", "--convert-to", "xlsx", "--outdir", bills.with_name("office"), output]
        )
        line(
            "LibreOffice, formulas",
            cost,
            base,
            apart("count_wrong", bills.with_name("office") / output.name, "bills", "expected", bills),
        )
    if everyone:
        line(
            "floor: read and stream out", run([*RIVAL, "floor", bills, prices, output], repeats=repeats), base
        )


def start_up(folder: Path, release: Path | None) -> None:
    """The trees take turns, since a machine's pace drifts by more than they differ."""
    trees = {"the release": release, "this tree": ROOT} if release else {"this tree": ROOT}
    samples = (release or ROOT) / "samples"
    check = [
        *("check", samples / "month-end.xlsx", samples / "changeover.xlsx", "-o", "samples.xlsx"),
        *("--tariffs", samples / "reconstructed", "--tariffs", samples / "invented-editions"),
        *("--prices", samples / "invented-prices.csv"),
    ]
    for title, arguments, turns in (("reconcile --help", ["--help"], 15), ("The demo's two files", check, 7)):
        costs: dict[str, list[Cost]] = {name: [] for name in trees}
        for _ in range(turns):
            for name, tree in trees.items():
                with tempfile.TemporaryDirectory(dir=folder) as empty:
                    costs[name].append(run([*US, *arguments], Path(empty), tree=tree))
        heading(title)
        for name, found in costs.items():
            line(name, min(found), min(next(iter(costs.values()))))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--release", type=lambda text: Path(text).resolve(), metavar="DIR")
    parser.add_argument("--rivals", action="store_true")
    parser.add_argument("--repeats", type=int, default=2, help="the fastest run counts")
    parser.add_argument("--folder", type=Path, help="keeps the generated exports for next time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        # As pip does for the rivals, and would for us.
        for tree in filter(None, (ROOT, options.release)):
            compileall.compile_dir(tree / "reconcile", quiet=1)
        start_up(folder, options.release)
        for at, (title, bills) in enumerate(months(folder).items()):
            side_by_side(f"100,000 bills, {title}", bills, options.rivals and not at, options.repeats)


if __name__ == "__main__":
    main()
