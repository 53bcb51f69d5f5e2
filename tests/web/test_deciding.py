"""Decisions on the page, in other tabs and in the workbook."""

import json

import pytest

from devtools.page import drop, press, running, settle
from tests.support import sheet_records, write_csv
from tests.web.steps import TABLES, bills, expect, fetched, key, openpyxl, states


@pytest.fixture
def findings(page, tmp_path):
    """The list of findings: customers 3, 4 and 5 are 1,000, 300 and 200 yen too high."""
    notice = [
        {
            "事業者": "試験ガス",
            "契約": "一般料金",
            "検針月": "2026-10",
            "上限": limit,
            "基本料金": basic,
            "単位料金": unit,
        }
        for limit, basic, unit in TABLES
    ]
    export = write_csv(tmp_path / "bills.csv", bills(range(5, 100, 6), {3: 1000, 4: 300, 5: 200}))
    drop(page, export, write_csv(tmp_path / "notice.csv", notice))
    press(page, "保存して照合する")
    press(page, "指摘と判断", "link")
    return page


def test_deciding_by_keys_and_for_a_whole_cause_with_undo(findings):
    page = findings
    page.keyboard.press("j")
    key(page, "2")
    key(page, "4")
    assert states(page) == ["返金する", "照会中", "未判断"]
    key(page, "u")
    assert states(page) == ["返金する", "未判断", "未判断"]
    page.get_by_label("検索").fill("架空５号")
    press(page, "絞り込む")
    page.get_by_label("この条件の 1 件すべて").check()
    press(page, "保留")
    press(page, "条件を外す", "link")
    assert states(page) == ["返金する", "未判断", "保留"]
    press(page, "請求額", "link")
    assert page.locator("tbody th a").all_inner_texts() == ["0005", "0004", "0003"]
    press(page, "結果", "link")
    count = int(page.locator("table:not(.grades) tbody tr").first.locator("td").first.inner_text())
    with page.expect_navigation():
        page.locator("table:not(.grades) tbody th a").first.click()
    page.get_by_label(f"この条件の {count} 件すべて").check()
    press(page, "問題なし")
    assert states(page) == ["問題なし"] * count
    press(page, "元に戻す")
    assert "問題なし" not in states(page)


def test_a_second_tab_and_an_edited_workbook_lose_nothing(findings, app, tmp_path):
    page = findings
    listed = page.context.new_page()
    listed.goto(page.url)
    press(page, "0003", "link")
    other = page.context.new_page()
    other.goto(page.url)
    page.get_by_label("確認メモ").fill("先に書いたメモ")
    press(page, "照会中")
    press(other, "返金する")
    expect(other.locator(".notice").first).to_contain_text("どちらも記録に残っています")
    listed.get_by_label("この条件の 3 件すべて").check()
    press(listed, "問題なし")
    expect(listed.get_by_role("alert")).to_contain_text("記録はしていません")

    # The workbook in the folder was written before those decisions.
    book = openpyxl.load_workbook(report := app.folder / "check-001" / "照合結果.xlsx")
    header, *rows = book["指摘一覧"].rows
    column = {cell.value: at for at, cell in enumerate(header)}
    next(row for row in rows if row[column["お客さま番号"]].value == "0005")[
        column["判断"]
    ].value = "問題なし"
    book.save(report)
    press(page, "指摘と判断", "link")
    assert states(page) == ["返金する", "未判断", "問題なし"]
    press(page, "締め", "link")
    lines = sheet_records(fetched(page, "照合結果.xlsx", tmp_path), "指摘一覧")
    assert [(line["判断"], line["確認メモ"]) for line in lines] == [
        ("返金する", "先に書いたメモ"),
        ("", ""),
        ("問題なし", ""),
    ]


def test_a_note_alone_leaves_a_decision_that_was_made_meanwhile(findings, app):
    page, listed = findings, findings.url
    press(page, "0003", "link")
    book = openpyxl.load_workbook(report := app.folder / "check-001" / "照合結果.xlsx")
    header, first, *_ = book["指摘一覧"].rows
    first[[cell.value for cell in header].index("判断")].value = "返金する"
    book.save(report)
    page.get_by_label("確認メモ").fill("電話で確認")
    press(page, "メモだけ保存")
    expect(page.locator(".notice").first).to_contain_text("確認メモを保存しました")
    page.goto(listed)
    assert states(page)[0] == "返金する"
    press(page, "0003", "link")
    assert page.locator(".said strong").all_inner_texts() == ["返金する"] * 2
    press(page, "未判断に戻す")
    page.goto(listed)
    assert (states(page)[0], page.locator(".note").all_inner_texts()) == ("未判断", ["電話で確認"])


def test_a_note_is_saved_by_moving_on(findings):
    page = findings
    press(page, "0003", "link")
    page.get_by_label("確認メモ").fill("電話で確認")
    page.keyboard.press("Escape")
    key(page, "j")
    expect(page.locator("h1")).to_contain_text("0004")
    press(page, "一覧へ", "link")
    assert (states(page)[0], page.locator(".note").all_inner_texts()) == ("未判断", ["電話で確認"])


def test_a_corrected_export_keeps_its_decisions_and_a_bill_its_address(findings, app, tmp_path):
    page = findings
    page.get_by_label("この条件の 3 件すべて").check()
    press(page, "返金する")
    press(page, "ファイルと列", "link")
    corrected = write_csv(tmp_path / "bills.csv", bills(range(5, 100, 6), {3: 1000, 4: 50}))
    drop(page, corrected, zone="差し替える")
    press(page, "指摘と判断", "link")
    assert states(page) == ["返金する", "要再確認"]
    press(page, "0003", "link")
    address = page.url.removeprefix(app.address)
    (app.folder / "tariffs" / "notice.csv").touch()
    page.reload()
    expect(page.get_by_role("alert").first).to_contain_text("変更前の結果です")
    app.process.kill()
    app.process.wait()
    with running(app.folder) as again:
        fresh = page.context.browser.new_page()
        fresh.goto(again.address + address)
        settle(fresh)
        expect(fresh.locator("h1")).to_contain_text("0003")
        fresh.close()


def test_many_missing_bills_take_one_decision(page, tmp_path):
    rows = [*bills([30] * 20, start="2026-08-11", end="2026-09-10"), *bills([30] * 5)]
    drop(page, write_csv(tmp_path / "bills.csv", rows))
    press(page, "結果", "link")
    expect(page.get_by_text("20 か所のうち 15 か所に").first).to_be_visible()
    press(page, "指摘と判断", "link")
    page.locator("tbody tr", has_text="多くの供給先に請求がない").get_by_role("checkbox").check()
    press(page, "問題なし")
    assert states(page)[-1] == "問題なし" and states(page).count("問題なし") == 1


def test_a_decision_is_saved_only_on_the_lines_that_it_suits(findings, tmp_path):
    page = findings
    press(page, "ファイルと列", "link")
    both_ways = write_csv(tmp_path / "bills.csv", bills(range(5, 100, 6), {3: 1000, 4: -300, 5: 200}))
    drop(page, both_ways, zone="差し替える")
    press(page, "指摘と判断", "link")
    page.get_by_label("この条件の 3 件すべて").check()
    press(page, "返金する")
    assert states(page) == ["返金する", "未判断", "返金する"]
    expect(page.locator(".notice").first).to_contain_text(
        "架空4号店（2026年10月）は「返金する」にしていません"
    )
    press(page, "締め", "link")
    press(page, "架空4号店", "link")
    page.get_by_label("確認メモ").fill("電話で確認")
    press(page, "返金する")
    expect(page.get_by_role("alert")).to_contain_text("差額と向きが逆です")
    expect(page.get_by_label("確認メモ")).to_have_value("電話で確認")


def test_a_refund_of_a_likely_amount_says_so_at_once(page):
    press(page, "店舗の請求書")
    press(page, "指摘と判断", "link")
    expect(page.locator("h1")).to_contain_text("144 件")
    page.locator("tbody tr", has_text="見込み +").first.get_by_role("checkbox").check()
    press(page, "返金する")
    expect(page.locator(".notice").first).to_contain_text("金額は見込みで")


def test_a_corrected_file_replaces_only_its_namesake(findings, app, tmp_path):
    def read():
        return json.loads((app.folder / "check-001" / "check.json").read_bytes())["exports"]

    def correct(name, usage):
        press(page, "ファイルと列", "link")
        drop(
            page, write_csv(tmp_path / name, bills([usage], start="2026-10-11", end="2026-11-10")), zone=zone
        )

    page, zone = findings, "追加する"
    correct("other.csv", 10)
    zone = "差し替える"
    correct("other.csv", 11)
    correct("other.csv", 12)
    assert read() == ["bills.csv", "other_3.csv"]
    correct("renamed.csv", 13)
    expect(page.get_by_role("alert")).to_contain_text("何も差し替えていません")
    with page.expect_navigation():
        page.locator("tr", has_text="other_3.csv").locator("[type=file]").set_input_files(
            tmp_path / "renamed.csv"
        )
    settle(page)
    assert read() == ["bills.csv", "renamed.csv"]
