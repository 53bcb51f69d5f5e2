"""A newcomer's way from an empty folder to a closed month, in Chromium."""

import csv
import re

import reconcile
from devtools.page import SCREEN, drop, press, settle
from reconcile.folder.working import WorkingFolder
from tests.support import read_csv, write_csv
from tests.web.steps import MARKUP, bills, expect, fetched, openpyxl, paste, renamed, try_paste


def test_from_an_empty_folder_to_a_closed_month_and_on_to_the_next(page, app, tmp_path):
    expect(page.get_by_text("まだ照合した月はありません")).to_be_visible()
    october = bills(wrong={3: 1000})
    drop(page, write_csv(tmp_path / "10月.csv", renamed(october)))
    guesses = [page.get_by_label(header).input_value() for header in ("FROM_DT", "TO_DT", "SURYO", "KIN")]
    assert guesses == ["period_start", "period_end", "usage", "total"]
    press(page, "保存して照合する")
    expect(page.locator(".closing")).to_contain_text("締められません")

    try_paste(page, "料金は検針票をご覧ください")
    expect(page.get_by_role("alert")).to_be_visible()
    assert page.get_by_label("貼り付けた表").first.input_value() == "料金は検針票をご覧ください"
    assert not list((app.folder / "tariffs").iterdir())
    paste(page)
    expect(page.get_by_text("足りない約款や価格はありません")).to_be_visible()
    ledger = sum(row["ガス料金"] for row in october)
    page.get_by_label("元帳の合計額").fill(f"{ledger + 1:,}")
    press(page, "保存して照合する")

    press(page, "結果", "link")
    expect(page.locator(".tile.over")).to_contain_text("1,000")
    press(page, "指摘を確認する", "link")
    press(page, "0003", "link")
    expect(page.locator("h1")).to_contain_text(MARKUP)
    assert page.locator("tr.total td").all_inner_texts() == ["9,155", "8,155", "+1,000"]
    expect(page.locator(".steps")).to_contain_text("209.8 × 33")
    expect(page.locator(".cells")).to_contain_text("9155")
    page.get_by_label("確認メモ").fill("=1+1 <b>照会済み</b>")
    press(page, "返金する")

    press(page, "締めへ進む", "link")
    expect(page.get_by_text(f"元帳の合計額 は {ledger + 1:,}")).to_be_visible()
    assert not page.get_by_role("button", name="この月を締める").count()
    press(page, "足りないもの", "link")
    page.get_by_label("元帳の合計額").fill(str(ledger))
    press(page, "保存して照合する")
    press(page, "締め", "link")
    page.get_by_label("ガスの利用者").check()
    press(page, "書類を作る")
    page.get_by_label("担当者").fill("架空 花子")
    press(page, "この月を締める")
    expect(page.locator("h1")).to_have_text("2026年10月は締め済みです。")

    (filing,) = WorkingFolder(app.folder).closed()
    assert filing.by == "架空 花子" and not reconcile.verify(filing.path)
    decided = [(r["customer_id"], r["decision"], r["note"]) for r in filing.results() if r["status"] != "ok"]
    assert decided == [("0003", "refund", "=1+1 <b>照会済み</b>")]
    # 9,155 yen holds 832 of tax and 8,155 holds 741, so the 1,000 yen are 909 and 91.
    journal = read_csv(fetched(page, "仕訳.csv", tmp_path))
    assert {"909", "91"} <= {cell for row in journal for cell in row.values()}
    assert openpyxl.load_workbook(fetched(page, "返金依頼書.xlsx", tmp_path)).sheetnames
    press(page, "指摘と判断", "link")
    expect(page.locator(".locked")).to_contain_text("締め済み")
    assert not page.get_by_role("button", name="問題なし").count()

    press(page, "はじめに", "link")
    november = renamed(bills(start="2026-10-11", end="2026-11-10"))
    drop(page, write_csv(tmp_path / "11月.csv", november))
    expect(page.locator(".which")).to_contain_text("2026年11月")
    paste(page)
    press(page, "すべての請求", "link")
    press(page, "0002", "link")
    assert page.locator(".chart").first.locator("rect").count() == 2
    press(page, "はじめに", "link")
    assert page.locator("tbody .tag").all_inner_texts() == ["作業中", "締め済み"]
    press(page, "2026年10月", "link")
    page.locator("summary", has_text="締めを解除する").click()
    page.get_by_label("理由").fill("訂正があった")
    press(page, "締めを解除する")
    assert WorkingFolder(app.folder).closed() == []


def test_the_sample_closes_apart_from_the_users_months(page, app):
    press(page, "English")
    press(page, "Try the sample of a chain")
    press(page, "Findings", "link")
    page.get_by_label("bill(s) that match").check()
    press(page, "Accept")
    press(page, "Close", "link")
    page.get_by_label("Your name").fill("Hanako")
    press(page, "Close the month")
    expect(page.locator("h1")).to_contain_text("is closed")
    assert WorkingFolder(app.folder).months() == []


def test_long_work_survives_a_reload_and_can_be_cancelled(page, app, tmp_path):
    rows = bills(range(1, 200))
    with (tmp_path / "long.csv").open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows(
            [rows[0], *([n, *list(rows[n % 199].values())[1:]] for n in range(200_000))]
        )
    with page.expect_navigation():
        page.locator("input[type=file]").set_input_files(tmp_path / "long.csv")
    page.reload()
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "中止する")
    expect(page.locator("h1")).to_have_text("中止しました")
    left = {path.name for path in (app.folder / "check-001").iterdir() if not path.name.startswith(".")}
    assert left == {"check.json", "long.csv"}
    press(page, "はじめの画面へ", "link")
    expect(page.locator("tbody .tag")).to_have_text("未照合")
    page.locator("summary").click()
    press(page, "外す（")
    expect(page.get_by_text("まだ照合した月はありません")).to_be_visible()
    assert (app.folder / "check-001" / "long.csv").exists()


def test_a_file_that_is_no_export_is_refused_and_leaves_nothing(page, app, tmp_path):
    before = sorted(app.folder.rglob("*"))
    (tmp_path / "請求書.pdf").write_bytes(b"%PDF-1.7\n\x00\x01")
    drop(page, tmp_path / "請求書.pdf")
    expect(page.get_by_role("alert")).to_contain_text("請求書.pdf")
    assert sorted(app.folder.rglob("*")) == before


def test_a_dropped_file_is_taken_and_every_control_has_a_name(page, app, tmp_path):
    text = write_csv(tmp_path / "bills.csv", bills(range(1, 150), {40: 700})).read_text(encoding="utf-8")
    carried = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], '請求.csv')); return d }", text
    )
    with page.expect_navigation():
        page.dispatch_event("main", "drop", {"dataTransfer": carried})
    settle(page)
    press(page, "指摘と判断", "link")
    one = page.locator("tbody a").first.get_attribute("href").partition("check-001/")[2]
    screens = [f"check/check-001/{name}" for name in ("", "columns", "missing", "findings", one, "close")]
    for screen in ("", "verify", "settle/", "tariffs/", "tariffs/show?id=muroran-senior", *screens):
        page.goto(app.address + screen)
        tree = page.locator("body").aria_snapshot()
        assert (
            re.findall(r"- (?:button|textbox|searchbox|combobox|checkbox|radio|link|img)(?! \"|\w).*", tree)
            == []
        )
        assert page.locator("h1").count() == 1
        for width in (390, SCREEN["width"]):
            page.set_viewport_size({**SCREEN, "width": width})
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (screen, width)
