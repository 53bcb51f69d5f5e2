"""An answer holds for its own supplies or files, and can be taken back. The rates are invented."""

from devtools.page import drop, press
from tests.audit.test_whose_bills import EAST, WEST, bills, notice
from tests.support import write_csv
from tests.web.steps import expect


def test_one_files_utility_is_no_others_and_is_kept_for_its_supplies(page, app, tmp_path, monkeypatch):
    monkeypatch.chdir(app.folder / "tariffs")
    notice()
    wrong = [{**row, "ガス料金": 1} for row in bills(WEST, 4, 契約種別="特別料金")]
    files = ("meisai_20260611.csv", bills(EAST, 契約種別="一般")), ("meisai_20260612.csv", wrong)
    drop(page, *(write_csv(tmp_path / name, rows) for name, rows in files))
    press(page, "足りないもの", "link")
    item = page.locator("details.item", has_text="meisai_20260611.csv").first
    item.get_by_label("ガス会社").first.fill(EAST)
    with page.expect_navigation():
        item.get_by_role("button", name="保存して照合する").click()
    expect(page.locator(".notice.done")).to_contain_text("3 か所の答えを契約一覧に保存しました")
    expect(page.locator("details.item")).to_have_count(1)
    expect(page.locator("details.item summary").first).to_contain_text("meisai_20260612.csv")
    press(page, "結果", "link")
    expect(page.locator(".grades .ok")).to_contain_text("3 件")


def test_a_files_tariff_is_seen_with_its_scope_taken_back_and_never_lent_to_another(page, tmp_path):
    def ledger(name):
        return write_csv(tmp_path / name, [{"検針月": "2023-02", "使用量": 9, "ガス料金": 1}])

    drop(page, ledger("台帳_202302.csv"))
    page.get_by_label("このファイルの契約").select_option("muroran-senior")
    press(page, "保存して照合する")
    expect(page.locator("h1")).to_contain_text("誤り 1 件")
    press(page, "読み方の回答", "link")
    expect(page.locator("tbody tr")).to_contain_text("台帳_??????.csv")
    answers = page.url
    press(page, "はじめに", "link")
    drop(page, write_csv(tmp_path / "別館.csv", [{"検針月": "2023-02", "使用量": 8, "ガス料金": 1}]))
    expect(page.get_by_label("このファイルの契約")).to_have_value("")
    page.goto(answers)
    press(page, "取り消す")
    page.goto(answers)
    expect(page.locator(".empty")).to_contain_text("回答はありません")
