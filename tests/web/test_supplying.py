"""Supplying columns, tariffs and prices on the page."""

import io
import shutil

from devtools.page import drop, press
from tests import guessing, months, rate_months
from tests.support import SAMPLES, write_csv
from tests.web.steps import TABLES, bills, expect, open_cell, openpyxl, paste


def test_learnt_rates_are_ticked_and_can_be_taken_back(page, tmp_path):
    drop(page, write_csv(tmp_path / "bills.csv", bills([*range(1, 150), *range(1, 150)], {40: 700})))
    expect(page.locator(".grades .plausible")).to_contain_text("297 件")
    expect(page.locator(".tile.over")).to_have_count(0)
    open_cell(page)
    press(page, "印を付けた単価で試算する")
    expect(page.get_by_role("alert")).to_contain_text("印を付けてください")
    assert page.locator(".ticks tbody tr").count() == len(TABLES) + 2
    for at, (limit, basic, unit) in enumerate(TABLES):
        for box, figure in zip(
            page.locator(".ticks tbody tr").nth(at).locator("input.n").all(),
            (TABLES[at - 1][0] if at else None, limit, basic, unit),
            strict=True,
        ):
            box.fill(str(figure or ""))
    page.get_by_label("この表の行すべてに印を付ける").check()
    press(page, "印を付けた単価で試算する")
    expect(page.locator("[data-effect=proved]")).to_contain_text("297 件")
    expect(page.locator(".contradicted tbody tr")).to_contain_text(["架空40号店"])
    press(page, "保存して照合する")
    expect(page.locator(".grid")).to_contain_text("確認済の単価 298 件")
    press(page, "結果", "link")
    expect(page.locator(".tile.over strong")).to_have_text("700")
    press(page, "単価", "link")
    press(page, "試験ガス 2026年10月", "link")
    press(page, "取り下げる")
    press(page, "保存して照合する")
    press(page, "結果", "link")
    expect(page.locator(".grades .plausible")).to_contain_text("297 件")


def test_a_second_month_is_one_form_and_a_notice_dropped_at_the_start_is_seen_first(page, app, tmp_path):
    october, november = (write_csv(tmp_path / f"{n}.csv", rate_months.bills(n)) for n in (10, 11))
    drop(page, rate_months.notice(tmp_path / "notice.csv"))
    press(page, "保存せずに戻る")
    assert not [*app.folder.glob("tariffs/*"), *app.folder.glob(".reconcile-*")]
    drop(page, october, tmp_path / "notice.csv")
    expect(page.locator("[data-effect=proved]")).to_contain_text("15 件")
    press(page, "保存して照合する")
    press(page, "はじめに", "link")
    drop(page, november)
    press(page, "足りないもの", "link")
    press(page, "まとめて入力する", "link")
    assert [box.input_value() for box in page.locator(".figures input.n").all()] == [""] * 5
    for utility, change in list(rate_months.CHANGES.items())[1:]:
        page.get_by_label(f"{utility} 2026年11月の単位料金が前の月から動いた額").fill(str(change))
    page.get_by_label("見込み +2.31").check()
    press(page, "この数値で試算する")
    press(page, "保存して照合する")
    expect(page.locator(".grid .tag", has_text="前月＋入力した値 3 件")).to_have_count(5)
    press(page, "結果", "link")
    expect(page.locator(".closing")).to_contain_text("締められます")


def test_a_tariff_is_found_in_the_library_and_a_price_typed(page, tmp_path):
    row = {"customer_id": "1", "tariff": "K3", "period_start": "2031-01-11", "period_end": "2031-02-09"}
    drop(page, write_csv(tmp_path / "bills.csv", [row | {"usage": 100, "total": 1}]))
    press(page, "足りないもの", "link")
    page.get_by_label("検索").fill("小型空調 3種")
    press(page, "この約款で照合する")
    press(page, "まとめて入力する", "link")
    for row in page.locator(".figures tr").all():
        row.locator("input.n").fill("63,320" if "平均価格" in row.inner_text() else "0")
    press(page, "この数値で試算する")
    press(page, "保存して照合する")
    press(page, "指摘と判断", "link")
    expect(page.locator("tbody .tag")).to_have_text("誤り（過少請求）")


def test_codes_are_asked_for_once_and_so_is_a_missing_tariff_column(page, tmp_path):
    row = {
        "customer_id": "1",
        "period_start": "2023-01-11",
        "period_end": "2023-02-09",
        "usage": 9,
        "total": 1,
    }
    drop(page, write_csv(tmp_path / "a.csv", [row | {"KBN": "01"}]))
    press(page, "ファイルと列", "link")
    page.get_by_label("KBN").select_option("period_kind")
    page.get_by_label("このファイルの契約").select_option("muroran-senior")
    press(page, "保存して照合する")
    page.get_by_label("01").select_option("定例")
    press(page, "保存して照合する")
    press(page, "はじめに", "link")
    drop(page, write_csv(tmp_path / "b.csv", [row | {"KBN": "01"}]))
    expect(page.locator("h1")).to_contain_text("誤り 1 件")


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
    press(page, "請求ではないので読まない")
    press(page, "締め", "link")
    expect(page.get_by_role("button", name="この月を締める")).to_be_visible()


def test_a_tariff_is_shown_with_its_source_and_prices_its_model_bill(page):
    """東京ガス's published model bill for October 2016 readings: 32 m3 for 4,480 yen."""
    press(page, "約款", "link")
    drop(page, SAMPLES / "tokyo-gas" / "general-2016-10.xlsx")
    press(page, "保存する")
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
    press(page, "保存して照合する")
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


def test_a_question_is_answered_with_a_button_and_not_asked_the_next_month(page, app, tmp_path):
    for file in guessing.write_rates():
        shutil.copy(file, tmp_path / "経理 (共有)" / "tariffs")

    def month(number):
        return guessing.bills("空調契約2種", "空調契約", number - 1, month=number, month_header="請求月")

    rows = month(6)
    rows[3]["ガス料金"] += 707
    drop(page, write_csv(tmp_path / "june.csv", rows))
    expect(page.locator(".grades .plausible")).to_contain_text("7 件")
    expect(page.locator(".tile.over")).to_have_count(0)
    press(page, "足りないもの", "link")
    for answer in ("すべて 架空ガス 空調契約2種", "検針月の翌月"):
        press(page, answer)
    press(page, "結果", "link")
    expect(page.locator(".tile.over strong")).to_have_text("707")
    press(page, "はじめに", "link")
    drop(page, write_csv(tmp_path / "july.csv", month(7)))
    expect(page.locator(".closing")).to_contain_text("締められます")


def test_a_column_of_money_is_asked_about_once(page, app, tmp_path):
    (tmp_path / "経理 (共有)" / "tariffs" / "trial.toml").write_text(months.TARIFF, encoding="utf-8")

    def month(number):
        return [months.row(number, 30, n, 協力金=500, 請求金額=months.price(30) + 500) for n in "123"]

    drop(page, write_csv(tmp_path / "june.csv", month(6)))
    expect(page.locator(".closing")).not_to_contain_text("締められます")
    press(page, "足りないもの", "link")
    press(page, "「協力金」は請求に加算する")
    press(page, "はじめに", "link")
    drop(page, write_csv(tmp_path / "july.csv", month(7)))
    expect(page.locator(".closing")).to_contain_text("締められます")
