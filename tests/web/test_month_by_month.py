"""A file of three months, closed on the page one month at a time."""

import json

from devtools.page import drop, press
from tests.support import write_csv
from tests.web.steps import bills, expect

PERIODS = [("2026-07-11", "2026-08-10"), ("2026-08-11", "2026-09-10"), ("2026-09-11", "2026-10-10")]


def accept_and_close(page):
    press(page, "指摘と判断", "link")
    page.get_by_label("この条件の 6 件すべて").check()
    press(page, "問題なし")
    press(page, "締め", "link")
    page.get_by_label("担当者").fill("架空 花子")
    press(page, "この月を締める")


def test_each_month_gets_its_own_filing(page, app, tmp_path):
    rows = [row for start, end in PERIODS for row in bills(start=start, end=end)]
    drop(page, write_csv(tmp_path / "bills.csv", rows))
    press(page, "締め", "link")
    expect(page.locator("main")).to_contain_text("3 か月分の請求があります")
    press(page, "月ごとに締める")
    expect(page.locator("main")).to_contain_text("それより後の 12 件は、まだ照合していません")
    press(page, "締め", "link")
    press(page, "すべての月をまとめて")
    press(page, "月ごとに締める")
    accept_and_close(page)
    first = page.url
    for _ in ("September", "October"):
        press(page, "続けて")
        accept_and_close(page)
    assert not page.get_by_role("button", name="続けて").count()
    manifests = sorted(app.folder.glob("closed/*/1/manifest.json"))
    filed = [json.loads(path.read_bytes())["summary"]["months"] for path in manifests]
    assert filed == [{"2026-08": 6}, {"2026-09": 6}, {"2026-10": 6}]
    page.goto(first)
    press(page, "続けて")
    assert len(list(app.folder.glob("check-*"))) == 3
