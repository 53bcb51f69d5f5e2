"""What a large library costs a run, and how loading a user's tariff files grows. The tariffs are invented."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
EDITIONS, RUNS = 2000, 7
BILL = "事業者,契約種別,使用期間開始日,使用期間終了日,使用量,ガス料金\n"
BILL += "大阪ガス,一般料金,2025-04-11,2025-05-10,30,6579\n"


def write_editions(folder: Path, count: int) -> Path:
    """Two editions of two contracts for each utility."""
    folder.mkdir(exist_ok=True)
    for number in range(count):
        text = f"""format = 1
            id = "invented-{number // 2}"
            utility = "架空{number // 4}ガス"
            name = "{("一般料金", "暖房契約")[number // 2 % 2]}"
            aliases = ["{("一般契約", "暖房")[number // 2 % 2]}", "契約{number // 2}"]
            effective = {2020 + number % 2}-04-01
            source = "Invented"
            rates = [{{ up_to = 20, basic = 800, unit = 200 }}, {{ basic = 1200, unit = 180 }}]
            [tax]
            percent = 10"""
        (folder / f"invented-{number}.toml").write_text(text, encoding="utf-8")
    return folder


def run(copy: Path, *words: object) -> float:
    """Seconds of processor time, which other work on the machine disturbs less. Windows gives none."""
    started, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", *map(str, words)]
    subprocess.run(
        command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)}, check=True, capture_output=True
    )
    after = os.times()
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return used or time.perf_counter() - started


def main(folder: Path) -> None:
    plain, large, bill = folder / "plain", folder / "large", folder / "bill.csv"
    bill.write_text(BILL, encoding="utf-8")
    for copy in (plain, large):
        for name in ("reconcile", "tariffs", "devtools"):
            shutil.copytree(ROOT / name, copy / name)
    write_editions(large / "tariffs", EDITIONS)
    run(large, "devtools.index")
    check = ("reconcile", "check", bill, "--no-report")
    cases = {"as shipped": (plain, *check), f"{EDITIONS} more shipped": (large, *check)}
    for count in (EDITIONS // 4, EDITIONS // 2, EDITIONS):
        cases[f"{count} of the user's"] = (
            plain,
            *check,
            "--tariffs",
            write_editions(folder / str(count), count),
        )
    rounds = [{name: run(*words) for name, words in cases.items()} for _ in range(RUNS)]
    best = {name: min(times[name] for times in rounds) for name in cases}
    for name, seconds in best.items():
        print(f"{name}: {seconds:.2f} s, {seconds / best['as shipped']:.2f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
