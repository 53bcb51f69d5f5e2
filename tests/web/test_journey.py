"""A newcomer's way from an empty folder to a closed month, in Chromium."""

import csv
import io
import re
from decimal import Decimal

import pytest

import reconcile
from devtools.page import drop, press, running, settle
from reconcile.folder.working import WorkingFolder
from tests.support import SAMPLES, read_csv, sheet_records, write_csv

openpyxl = pytest.importorskip("openpyxl")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)
# An invented utility's tables: the limit, the basic charge and the unit price.
TABLES = [(20, 858, Decimal("228.50")), (80, 1232, Decimal("209.80")), (None, 2112, Decimal("198.80"))]
PASTED = """料金表\t1か月のご使用量\t基本料金\t単位料金
A表\t0m3から20m3まで\t858.00円\t228.50円
B表\t20m3をこえ80m3まで\t1,232.00円\t209.80円
C表\t80m3をこえる場合\t2,112.00円\t198.80円"""
MARKUP = '<img src=x onerror="alert(1)">&amp;'


def charge(usage):
    basic, unit = next((b, u) for limit, b, u in TABLES if limit is None or usage <= limit)
    return int(basic + unit * usage)


def bills(usages=(5, 14, 33, 47, 62, 120), wrong=None, start="2026-09-11", end="2026-10-10"):
    """`wrong` has the yen by which a customer's bill is too high."""
    return [
        {
            "お客さま番号": f"{number:04}",
            "お客さま名": MARKUP if number == 3 else f"架空{number}号店",
            "事業者": "試験ガス",
            "契約種別": "一般料金",
            "使用期間開始日": start,
            "使用期間終了日": end,
            "使用量": usage,
            "ガス料金": charge(usage) + (wrong or {}).get(number, 0),
        }
        for number, usage in enumerate(usages, 1)
    ]


def renamed(rows):
    names = {"使用期間開始日": "FROM_DT", "使用期間終了日": "TO_DT", "使用量": "SURYO", "ガス料金": "KIN"}
    return [{names.get(key, key): value for key, value in row.items()} for row in rows]


def paste(page, text=PASTED):
    press(page, "足りないもの", "link")
    page.get_by_label("貼り付けた表").first.fill(text)
    press(page, "この単価表で照合する")


def key(page, name):
    with page.expect_navigation():
        page.keyboard.press(name)
    settle(page)


def fetched(page, name, to):
    with page.expect_download(timeout=120_000) as download:
        page.get_by_role("link", name=name, exact=True).click()
    download.value.save_as(to / name)
    settle(page)
    return to / name


def states(page):
    return page.locator("tbody .state").all_inner_texts()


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
    press(page, "指摘と判断", "link")
    return page


def test_from_an_empty_folder_to_a_closed_month_and_on_to_the_next(page, app, tmp_path):
    expect(page.get_by_text("まだ照合した月はありません")).to_be_visible()
    october = bills(wrong={3: 1000})
    drop(page, write_csv(tmp_path / "10月.csv", renamed(october)))
    guesses = [page.get_by_label(header).input_value() for header in ("FROM_DT", "TO_DT", "SURYO", "KIN")]
    assert guesses == ["period_start", "period_end", "usage", "total"]
    press(page, "保存して照合する")
    expect(page.locator("h1")).to_contain_text("締められません")

    paste(page, "料金は検針票をご覧ください")
    expect(page.get_by_role("alert")).to_be_visible()
    assert page.get_by_label("貼り付けた表").first.input_value() == "料金は検針票をご覧ください"
    assert not list((app.folder / "tariffs").iterdir())
    paste(page)
    expect(page.get_by_text("足りない約款や価格はありません")).to_be_visible()
    ledger = sum(row["ガス料金"] for row in october)
    page.get_by_label("元帳の合計額").fill(f"{ledger + 1:,}")
    press(page, "保存して照合する")

    press(page, "結果", "link")
    expect(page.locator(".tile.overcharged")).to_contain_text("1,000 円")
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
    page.keyboard.press("j")
    key(page, "1")
    expect(page.get_by_role("alert")).to_contain_text("締めています")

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
    page.locator("summary").click()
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
    press(page, "Close the month")
    expect(page.locator("h1")).to_contain_text("is closed")
    assert WorkingFolder(app.folder).months() == []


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
    count = int(page.locator("table tbody tr").first.locator("td").first.inner_text())
    with page.expect_navigation():
        page.locator("table tbody th a").first.click()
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


def test_learnt_rates_are_ticked_and_can_be_taken_back(page, tmp_path):
    drop(page, write_csv(tmp_path / "bills.csv", bills([*range(1, 150), *range(1, 150)], {40: 700})))
    expect(page.locator(".levels .plausible")).to_contain_text("297 件")
    expect(page.locator(".tile.overcharged strong")).to_have_text("0 円")
    press(page, "足りないもの", "link")
    press(page, "印を付けた単価で照合する")
    expect(page.get_by_role("alert")).to_contain_text("印を付けてください")
    assert page.locator(".ticks tbody tr").count() == len(TABLES) + 2
    for at, (limit, basic, unit) in enumerate(TABLES):
        for box, figure in zip(
            page.locator(".ticks tbody tr").nth(at).locator("input.n").all(),
            (limit, basic, unit),
            strict=True,
        ):
            box.fill(str(figure or ""))
    page.get_by_label("この表の行すべてに印を付ける").check()
    press(page, "印を付けた単価で照合する")
    press(page, "結果", "link")
    expect(page.locator(".tile.overcharged strong")).to_have_text("700 円")
    press(page, "足りないもの", "link")
    press(page, "使わない")
    press(page, "結果", "link")
    expect(page.locator(".levels .plausible")).to_contain_text("297 件")


def test_a_tariff_is_found_in_the_library_and_a_price_typed(page, tmp_path):
    row = {"customer_id": "1", "tariff": "K3", "period_start": "2031-01-11", "period_end": "2031-02-09"}
    drop(page, write_csv(tmp_path / "bills.csv", [row | {"usage": 100, "total": 1}]))
    press(page, "足りないもの", "link")
    page.get_by_label("検索").fill("小型空調 3種")
    press(page, "この約款で照合する")
    for _ in range(2):
        box = page.locator("details[open] form", has_text="価格を入力する").locator("input.n")
        box.fill("63,320" if "平均価格" in box.locator("..").inner_text() else "0")
        press(page, "この価格で照合する")
        if not page.locator("details.item").count():
            break
    press(page, "指摘と判断", "link")
    expect(page.locator("tbody .tag")).to_have_text("過少請求")


def test_codes_are_asked_for_once_and_so_is_a_missing_tariff_column(page, tmp_path):
    row = {
        "customer_id": "1",
        "period_start": "2023-01-11",
        "period_end": "2023-02-09",
        "usage": 9,
        "total": 1,
    }
    drop(page, write_csv(tmp_path / "a.csv", [row | {"KBN": "01"}]))
    page.get_by_label("KBN").select_option("period_kind")
    page.get_by_label("契約種別の列がないとき").select_option("muroran-senior")
    press(page, "保存して照合する")
    page.get_by_label("01").select_option("定例")
    press(page, "保存して照合する")
    press(page, "はじめに", "link")
    drop(page, write_csv(tmp_path / "b.csv", [row | {"KBN": "01"}]))
    expect(page.locator("h1")).to_contain_text("金額の誤り 1 件")


def test_a_sheet_that_was_not_read_blocks_the_month_until_it_is_explained(page, tmp_path):
    book = openpyxl.Workbook()
    for row in (list(bills()[0]), *(list(row.values()) for row in bills())):
        book.active.append(row)
    sheet = book.create_sheet("電気")
    for row in (
        ["店", "日", "電力量", "電気代"],
        *([f"店{n}", "2026/10/05", 300 + n, 9000 + n] for n in range(5)),
    ):
        sheet.append(row)
    book.save(tmp_path / "bills.xlsx")
    drop(page, tmp_path / "bills.xlsx")
    paste(page)
    press(page, "締め", "link")
    expect(page.locator("h1")).to_contain_text("締められません")
    press(page, "足りないもの", "link")
    press(page, "照合に関係ない")
    press(page, "締め", "link")
    expect(page.get_by_role("button", name="この月を締める")).to_be_visible()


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


def test_a_tariff_is_shown_with_its_source_and_prices_its_model_bill(page):
    """東京ガス's published model bill for October 2016 readings: 32 m3 for 4,480 yen."""
    press(page, "約款", "link")
    drop(page, SAMPLES / "tokyo-gas" / "general-2016-10.xlsx")
    with page.expect_navigation():
        page.locator("tbody tr", has_text="general-2016-10.xlsx").get_by_role("link").click()
    expect(page.get_by_text("出典").first).to_be_visible()
    for label, value in (("開始日", "2016-09-11"), ("終了日", "2016-10-10"), ("使用量（m3）", "たくさん")):
        page.get_by_label(label).fill(value)
    press(page, "計算する")
    expect(page.get_by_role("alert")).to_contain_text("「使用量」")
    page.get_by_label("使用量（m3）").fill("32")
    press(page, "計算する")
    expect(page.locator(".verdict")).to_contain_text("4,480 円")


def test_statistics_a_contract_list_and_a_blank_form_need_no_command(page, app, tmp_path):
    row = {"customer_id": "1", "tariff": "minaminihon-aircon:3", "usage": 100, "total": 1}
    days = {"period_start": "2031-01-11", "period_end": "2031-02-09"}
    drop(page, write_csv(tmp_path / "bills.csv", [row | days]))
    press(page, "足りないもの", "link")
    expect(page.locator("details.item").first).to_contain_text("平均輸入価格")
    months = [
        {"month": f"2030-{month:02}", "fuel": fuel, "tonnes": 1000, "thousand_yen": 80_000}
        for month in (9, 10, 11)
        for fuel in ("lng", "lpg", "propane", "butane")
    ]
    drop(page, write_csv(tmp_path / "statistics.csv", months), zone="約款や価格のファイル")
    expect(page.locator("details.item", has_text="平均輸入価格")).to_have_count(0)
    drop(page, tmp_path / "bills.csv", zone="約款や価格のファイル")
    expect(page.get_by_role("alert")).to_contain_text("請求データのようです")
    listed = [{"customer_id": number, "tariff": row["tariff"]} for number in ("1", "2")]
    drop(page, write_csv(tmp_path / "list.csv", listed), zone="契約一覧を入れる")
    assert openpyxl.load_workbook(
        io.BytesIO(page.request.get(f"{app.address}check/check-001/forms/notice").body())
    )
    press(page, "指摘と判断", "link")
    expect(page.locator("tbody tr", has_text="契約があるのに請求がない")).to_have_count(1)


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
    for screen in ("", "tariffs/", "tariffs/show?id=muroran-senior", *screens):
        page.goto(app.address + screen)
        tree = page.locator("body").aria_snapshot()
        assert (
            re.findall(r"- (?:button|textbox|searchbox|combobox|checkbox|radio|link|img)(?! \"|\w).*", tree)
            == []
        )
        assert page.locator("h1").count() == 1
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), screen
