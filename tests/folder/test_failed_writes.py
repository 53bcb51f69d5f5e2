"""A virus scanner's hold is waited for, and any other failure to write says why."""

import errno
import os
import shutil
from collections import Counter
from pathlib import Path
from unittest.mock import Mock

import pytest

from reconcile.core.messages import ReconcileError
from reconcile.folder import drafts
from reconcile.jobs.desk.drops import drop
from reconcile.jobs.desk.mapping import MappingRow, save_mapping
from reconcile.jobs.desk.staging import move_into
from tests.reviewing import decide
from tests.support import bill, write_csv


def on_windows(number, winerror):
    error = OSError(number, "as Windows words it")
    error.winerror = winerror
    return error


@pytest.fixture
def scanner(monkeypatch):
    """Each file is held for the first two tries to rename or delete it."""
    tries = Counter()
    monkeypatch.setattr(drafts, "PAUSES", (0, 0))
    for module, name in ((os, "rename"), (os, "replace"), (Path, "unlink"), (shutil, "rmtree")):
        step = getattr(module, name)

        def held(path, *arguments, step=step, **options):
            tries[str(path)] += 1
            if tries[str(path)] <= 2 and Path(path).exists():
                raise on_windows(errno.EACCES, 32)
            return step(path, *arguments, **options)

        monkeypatch.setattr(module, name, held)


def test_a_month_is_checked_closed_and_reopened_under_a_scanner(cli, office, scanner):
    write_csv("bills.csv", [bill(total=9000)])
    assert cli("check", "bills.csv").status == 0
    decide("bills_report.xlsx", {"0001": "Refund"})
    ran = cli("close", "bills.csv")
    assert ran.status == 0 and "open in Excel" not in ran.err
    assert cli("verify", "2017-01").status == 0
    assert cli("reopen", "2017-01", "--reason", "again").status == 0
    assert not [*Path().rglob(".reconcile-*"), *Path().glob("*_2.xlsx")]


def test_the_page_keeps_its_files_under_a_scanner(office, scanner):
    check = drop(office, [write_csv(Path("bills.csv"), [bill()])]).check
    save_mapping(office, [MappingRow("column", "金額欄", "total")], "en")
    assert [path.name for path in check.exports if path.stat().st_size] == ["bills.csv"]
    check.unlist()
    assert not list(Path().rglob(".reconcile-*"))


def test_a_file_that_cannot_be_moved_leaves_no_empty_one(office, monkeypatch):
    monkeypatch.setattr(drafts, "PAUSES", (0,))
    monkeypatch.setattr(os, "replace", Mock(side_effect=on_windows(errno.EACCES, 32)))
    with pytest.raises(ReconcileError, match="holding it open"):
        move_into(office, office / "tariffs", write_csv(Path("rates.csv"), [bill()]))
    assert not list((office / "tariffs").iterdir())


@pytest.mark.parametrize(
    ("error", "says"),
    [
        (OSError(errno.ENOSPC, ""), "disk is full"),
        (on_windows(errno.EINVAL, 1295), "disk is full"),
        (OSError(errno.EACCES, ""), "permission is denied"),
        (on_windows(errno.EACCES, 32), "holding it open"),
        (OSError(errno.EROFS, ""), "read-only"),
        (OSError(errno.ENAMETOOLONG, ""), "path is too long"),
        (OSError(errno.ENOENT, "", "経理/" * 90), "path is too long"),
        (OSError(errno.ENOENT, "", "経理"), "folder was not found"),
        (on_windows(errno.ENOENT, 53), "share cannot be reached"),
        (OSError(errno.EIO, "Input/output error"), "Input/output error"),
        (shutil.Error([("a", "b", "the copy's own words")]), "the copy's own words"),
    ],
    ids=range(11),
)
def test_a_failed_write_names_the_file_and_the_cause(error, says):
    with pytest.raises(ReconcileError) as refusal, drafts.writing(Path("r.xlsx")):
        raise error
    assert says in refusal.value.text("en") and "r.xlsx" in refusal.value.text("ja")
