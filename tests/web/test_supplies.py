"""The screen of supplies, through two months. All bills and sites are invented."""

from devtools.page import drop, press
from tests.support import write_csv
from tests.web.steps import PASTED, bills, expect, try_paste


def without(rows, *keys):
    return [{key: value for key, value in row.items() if key not in keys} for row in rows]


def test_the_draft_is_set_confirmed_edited_and_taken_back(page, app, tmp_path):
    rows = bills()
    drop(
        page,
        write_csv(tmp_path / "a.csv", rows[:3]),
        write_csv(tmp_path / "b.csv", without(rows[3:], "事業者", "契約種別")),
    )
    press(page, "供給先", "link")
    expect(page.get_by_text("6 か所について、契約一覧にない供給先や空欄を")).to_be_visible()
    page.goto(page.url + "?q=b.csv")
    page.get_by_label("すべて選ぶ").check()
    page.get_by_label("または入力: ガス会社").fill("別のガス")
    page.get_by_label("契約種別").fill("業務用")
    press(page, "選んだ行に設定する")
    expect(page.get_by_role("cell", name="別のガス")).to_have_count(3)
    press(page, "この案で契約一覧に登録する")
    press(page, "供給先", "link")
    expect(page.get_by_text("契約一覧に 6 か所")).to_be_visible()

    press(page, "編集 架空1号店", "link")
    page.get_by_label("閉栓日・閉店日").fill("9月31日")
    press(page, "保存して照合")
    expect(page.get_by_role("alert")).to_contain_text("閉栓日")
    page.get_by_label("閉栓日・閉店日").fill("2026/8/31")
    page.get_by_label("部門").fill("外食")
    press(page, "保存して照合")
    press(page, "指摘", "link")
    expect(page.get_by_role("row", name="外食")).to_contain_text("閉栓・閉店後の請求")

    press(page, "供給先", "link")
    page.get_by_role("checkbox", name="架空1号店").check()
    press(page, "選んだ行を取り消す")
    expect(page.get_by_text("契約一覧に 5 か所")).to_be_visible()


def test_a_list_is_recognised_among_exports_or_named_as_one(page, app, tmp_path):
    export = write_csv(tmp_path / "a.csv", without(bills()[:2], "事業者", "お客さま名"))
    sites = [{"お客さま番号": n, "店舗名": f"{n}号店", "ガス会社": "試験ガス"} for n in (1, 2)]
    drop(page, export, write_csv(tmp_path / "b.csv", sites))
    expect(page.get_by_text("b.csv を契約一覧にしました")).to_be_visible()

    page.goto(app.address)
    coded = [{"NO": n, "SHOP": f"新{n}号店", "BUMON": "物販"} for n in (1, 2)]
    drop(page, export, write_csv(tmp_path / "c.csv", coded))
    press(page, "列を指定する", "link")
    press(page, "これは請求ではなく", "link")
    for header, field in (("NO", "お客さま番号"), ("SHOP", "店舗名"), ("BUMON", "部門")):
        page.get_by_label(header).select_option(label=field)
    press(page, "契約一覧にする")
    expect(page.get_by_role("row", name="新2号店")).to_contain_text("物販試験ガス")


def test_direct_debit_is_answered_on_the_page_and_can_be_changed(page, tmp_path):
    drop(page, write_csv(tmp_path / "bills.csv", bills([30, 40], wrong={2: -55})))
    try_paste(page, PASTED + "\n口座振替でお支払いの場合は、55円を割引します。")
    press(page, "保存して照合する")
    press(page, "足りないもの", "link")
    press(page, "口座振替で払っている")
    press(page, "結果", "link")
    expect(page.locator("h1")).to_contain_text("誤り 1 件、一致 1 件")
    press(page, "供給先", "link")
    press(page, "0001", "link")
    page.get_by_label("口座振替").select_option("無")
    press(page, "保存して照合する")
    press(page, "結果", "link")
    assert "誤り" not in page.inner_text("h1") and "2 件" in page.inner_text("h1")
