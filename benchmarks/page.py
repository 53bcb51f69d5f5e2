"""How long the page's screens take on 100,000 findings, beside the check itself: python -m benchmarks.page"""

import csv
import tempfile
import time
from pathlib import Path

from devtools.page import SCREEN, chromium, drop, press, running, settle

FINDINGS = 100_000


def write_export(path: Path) -> Path:
    """Invented bills, none of which is anywhere near its tariff's amount."""
    with path.open("w", encoding="utf-8", newline="") as out:
        writer = csv.writer(out)
        writer.writerow(["customer_id", "tariff", "period_start", "period_end", "usage", "total"])
        for n in range(FINDINGS):
            writer.writerow(
                [f"{n:07}", "muroran-senior", "2023-01-11", "2023-02-09", n % 90 + 1, 90_000 + n % 977]
            )
    return path


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        running(Path(scratch, "work")) as app,
        chromium() as browser,
    ):
        page, export = browser.new_page(viewport=SCREEN), write_export(Path(scratch, "bills.csv"))
        page.set_default_timeout(600_000)
        page.goto(app.address)
        listed = f"{app.address}check/check-001/findings"

        def key(name: str) -> None:
            with page.expect_navigation():
                page.keyboard.press(name)
            settle(page)

        steps = {
            "check, to the results": lambda: drop(page, export),
            "first list": lambda: page.goto(listed),
            "another page": lambda: page.goto(f"{listed}?page=1000"),
            "sort": lambda: page.goto(f"{listed}?sort=-billed"),
            "first search": lambda: page.goto(f"{listed}?q=00123"),
            "next search": lambda: page.goto(f"{listed}?q=00456"),
            "first bill": lambda: (page.goto(listed), page.keyboard.press("j"), key("Enter")),
            "decide, to the next bill": lambda: key("2"),
            "undo": lambda: key("u"),
            "decide all": lambda: (
                page.goto(listed),
                page.get_by_label("この条件の").check(),
                press(page, "保留"),
            ),
            "list after that": lambda: page.goto(f"{listed}?page=2"),
        }
        base = None
        for name, step in steps.items():
            start = time.perf_counter()
            step()
            seconds = time.perf_counter() - start
            base = base or seconds
            print(f"{name:28}{seconds:7.2f} s{seconds / base:8.3f}", flush=True)
        print(page.locator("h1").inner_text())


if __name__ == "__main__":
    main()
