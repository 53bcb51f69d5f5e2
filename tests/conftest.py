import gc
import os
import sys
from itertools import count
from types import SimpleNamespace

import pytest
from hypothesis import settings
from openpyxl.worksheet.merge import MergedCellRange

import reconcile
from reconcile.audit import bill_table
from reconcile.cli import run
from reconcile.jobs import shown_cells
from reconcile.report import templates
from reconcile.store import scratch, table
from tests import support
from tests.support import INVENTED, tariff_text, write_csv

# Containers often forbid caching bytecode. Each process that a test starts would then compile the program.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, max_examples=200, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--all",
        action="store_true",
        help="also whole sweeps, and what needs Chromium, LibreOffice, Wine or git",
    )


def pytest_configure(config):
    support.uses_other_programs = config.getoption("--all")
    config.addinivalue_line("markers", "sweep: one of many slow cases, which all run only with --all")


def pytest_collection_modifyitems(config, items):
    # Every fourth and then every third, so that no value of a parameter is always left out.
    for at, item in enumerate(item for item in items if item.get_closest_marker("sweep")):
        if at % 7 not in (0, 4) and not config.getoption("--all"):
            item.add_marker(pytest.mark.skip(reason="part of a sweep: run with --all"))


def pytest_collection_finish():
    # At its usual pace, and walking every module each time, the garbage collector takes a sixth of the time.
    gc.freeze()
    gc.set_threshold(200_000, 10, 100)


def pytest_sessionfinish():
    # pytest collects several times on the way out, and a worker that is slow to leave gets interrupted.
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _without_work_that_no_test_can_see():
    with pytest.MonkeyPatch.context() as patch:
        # openpyxl spends half of opening a report on copying borders round merged cells.
        patch.setattr(MergedCellRange, "format", lambda merged: None)
        # Waiting for the disk matters only in a power cut. Windows also checks how the file was opened.
        if os.name != "nt":
            patch.setattr(os, "fsync", lambda descriptor: None)
        yield


@pytest.fixture
def no_help_sheets(monkeypatch):
    """Templates lack their sheet of help. Searching it for tables is most of a small test's time."""
    monkeypatch.setattr(templates, "_write_help", lambda book, tables: None)


@pytest.fixture(autouse=True)
def _own_folder_in_english(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setenv("RECONCILE_DEBUG", "1")


@pytest.fixture
def check(tmp_path):
    """Checks rows, with the invented prices and earlier editions unless others are given."""
    return lambda *rows, **options: reconcile.check(
        write_csv(tmp_path / "bills.csv", rows), **INVENTED | options
    )


@pytest.fixture
def one(check):
    return lambda row, **options: next(iter(check(row, **options)))


@pytest.fixture
def tariff(tmp_path):
    """Writes a tariff file, and returns its folder."""
    folder, numbers = tmp_path / "tariffs", count(1)
    folder.mkdir()

    def write(*arguments, **keys):
        (folder / f"{next(numbers)}.toml").write_text(tariff_text(*arguments, **keys), encoding="utf-8")
        return folder

    return write


@pytest.fixture
def cli(capsys):
    def call(*words):
        status = run([str(word) for word in words])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return call


@pytest.fixture
def as_large(monkeypatch):
    """Returns a function after which any run is like a large one: on the disk, and in many pages."""

    def switch():
        monkeypatch.setattr(bill_table, "BILLS_IN_MEMORY", 0)
        monkeypatch.setattr(table, "PAGE_ROWS", 7)
        monkeypatch.setattr(scratch, "CACHE_KILOBYTES", 1)
        monkeypatch.setattr(shown_cells, "_BATCHES_HELD", 0)

    return switch
