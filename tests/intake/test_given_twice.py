"""A file is read once, however often it is given. All bills are invented."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import reconcile
from reconcile.jobs.desk.drops import drop
from reconcile.jobs.folders import init
from tests.intake.books import HEADER, mapping, row, text, write_tariff


@pytest.fixture(autouse=True)
def _bills():
    Path("in").mkdir()
    Path("other").mkdir()
    text([HEADER, row(), row("1002", over=500)], "in/bills.csv")
    for name in ("copy.csv", "other/bills.csv"):
        shutil.copy("in/bills.csv", name)
    os.link("in/bills.csv", "linked.csv")


def read(*exports, **options):
    return [(bill.file, bill.status) for bill in reconcile.check(*exports, tariffs=write_tariff(), **options)]


ONCE = [("bills.csv", "ok"), ("bills.csv", "overcharged")]


@pytest.mark.parametrize("first", ["in/bills.csv", "in"])
@pytest.mark.parametrize(
    "again", ["in/bills.csv", "other/../in/bills.csv", "in", "linked.csv", "other/bills.csv"]
)
def test_the_same_file_or_a_copy_is_read_once(first, again):
    assert read(first, again) == ONCE


def test_a_copy_is_named_and_stops_nothing(cli):
    text([HEADER, row()], "in/bills.csv")
    shutil.copy("in/bills.csv", "in/bills - コピー.csv")
    ran = cli("check", "in", "--tariffs", write_tariff(), "--strict")
    assert ran.status == 0 and "bills - コピー.csv has exactly the same content as bills.csv" in ran.err


def test_a_file_of_the_same_size_is_no_copy():
    text([HEADER, row("1003"), row("1004", over=500)], "copy.csv")
    assert len(read("in", "copy.csv")) == 4


def test_the_copy_of_a_file_that_is_declared_irrelevant_is_read():
    assert read("copy.csv", "in/bills.csv", mapping=mapping(("ファイル", "copy.csv"))) == ONCE


def test_a_copy_of_a_notice_is_read_once_and_the_page_does_not_keep_it():
    list(init(Path(), "en"))
    notice = [
        ["事業者", "契約", "検針月", "上限", "基本料金", "単位料金"],
        ["試験ガス", "一般料金", "2026-11", 20, 858, 228.5],
        ["試験ガス", "一般料金", "2026-11", "", 2112, 198.8],
    ]
    for name in ("tariffs/a.csv", "tariffs/b.csv", "c.csv"):
        text(notice, name)
    assert reconcile.check(text([HEADER, row()]), tariffs="tariffs").summary.clean
    drop(Path(), [Path("c.csv")])
    assert sorted(path.name for path in Path("tariffs").iterdir()) == ["a.csv", "b.csv"]


def test_a_frame_is_read_once():
    frame = pd.read_csv("copy.csv")
    assert len(read(frame, frame)) == 2


def test_a_month_that_was_closed_with_a_copy_verifies(cli):
    list(init(Path(), "en"))
    shutil.copy(write_tariff(), "tariffs")
    shutil.copy(text([HEADER, row()], "in/bills.csv"), "other")
    assert cli("close", "in/bills.csv", "other/bills.csv").status == cli("verify").status == 0


def test_the_page_takes_a_copy_neither_in_one_drop_nor_in_the_next():
    list(init(Path(), "en"))
    check, said, *_ = drop(Path(), [Path("in/bills.csv"), Path("copy.csv")])
    said += drop(Path(), [Path("other/bills.csv")], check).said
    assert check.record().exports == ["bills.csv"]
    assert sorted(each.key for each in said) == ["desk.as-bills", "desk.has-it", "notice.same-content"]
