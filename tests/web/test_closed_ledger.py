"""A ledger that grows and skips a month, on the page. All bills are invented."""

import reconcile
from devtools.page import drop, press
from reconcile.jobs.folders import init
from tests.months import TARIFF, row
from tests.support import write_csv
from tests.web.steps import expect, key, states


def test_a_skipped_month_is_decided_on_the_page_and_closed_bills_are_not_counted(page, app, tmp_path):
    list(init(app.folder, "ja"))
    (app.folder / "tariffs" / "trial.toml").write_text(TARIFF, encoding="utf-8")
    october, december = ([row(month, 30, name) for name in "abc"] for month in (10, 12))
    assert reconcile.close(write_csv(tmp_path / "台帳.csv", october), folder=app.folder).closed
    drop(page, write_csv(tmp_path / "台帳.csv", [*october, *december]))
    expect(page.locator("main")).to_contain_text("締めていない月（2026年11月）")
    press(page, "すべての請求", "link")
    assert page.locator("tbody tr").count() == len(december)
    page.get_by_label("判定").select_option("skipped")
    press(page, "絞り込む")
    press(page, "a", "link")
    expect(page.locator("main")).to_contain_text("2026年10月に締めた請求と同じです")
    press(page, "指摘と判断", "link")
    page.keyboard.press("j")
    key(page, "1")
    assert states(page) == ["問題なし"]
    press(page, "締め", "link")
    page.get_by_label("担当者名").fill("架空 花子")
    press(page, "この月を締める")
    assert reconcile.verify("2026-12", folder=app.folder) == ()
