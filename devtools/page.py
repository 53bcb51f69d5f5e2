"""Starts `reconcile app` and drives it in Debian's Chromium, for the tests and the manual's pictures."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
CHROMIUM = shutil.which("chromium")
SCREEN = {"width": 1366, "height": 768}


class App(NamedTuple):
    address: str
    folder: Path
    process: subprocess.Popen


@contextmanager
def running(folder: Path, *options: str, **popen) -> Iterator[App]:
    words = [sys.executable, "-m", "reconcile", "app", str(folder), "--no-browser", *options]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, encoding="utf-8", env=environment, **popen
    ) as process:
        try:
            yield App(process.stdout.readline().strip(), folder, process)
        finally:
            process.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # With no name that resolves, the browser's own services cannot reach out either.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=[offline])
        yield browser
        browser.close()


def settle(page) -> None:
    """Waits until no form is on its way and no job is running."""
    page.wait_for_selector("body[aria-busy=false]:not(:has([data-progress]))", timeout=600_000)


def press(page, name: str, role: str = "button") -> None:
    with page.expect_navigation():
        page.get_by_role(role, name=name).first.click()
    settle(page)


def drop(page, *files: Path, zone: str = "") -> None:
    with page.expect_navigation():
        page.locator(".drop", has_text=zone).first.locator("input").set_input_files(files)
    settle(page)
