"""An auditor on the page: a materiality, the memo, and results that open with what was found."""

from devtools.page import drop, press, settle
from tests.support import SAMPLES, sheet_text, write_csv
from tests.web.steps import fetched
from tests.web.test_manual import add_rates


def test_an_auditor_sets_a_materiality_and_takes_the_memo_away(page, tmp_path):
    add_rates(page, *(SAMPLES / "reconstructed").glob("*.toml"), SAMPLES / "invented-prices.csv")
    drop(page, SAMPLES / "changeover.xlsx")
    press(page, "足りないもの", "link")
    page.get_by_label("重要性の基準値").fill("50,000")
    page.locator("#ledger button").first.click()
    settle(page)
    master = {"契約": "謎の契約", "検針月": "2016-10", "単位料金": 200}
    drop(page, write_csv(tmp_path / "master.csv", [master]), zone="料金マスタを調書に")
    press(page, "締め", "link")
    page.get_by_label("監査人").check()
    press(page, "書類を作る")
    memo = fetched(page, "改定検証調書.xlsx", tmp_path)
    assert "重要性の基準値 50,000 円" in sheet_text(memo, "改定検証調書")
    assert "master.csv" in sheet_text(memo, "改定検証調書")
    press(page, "結果", "link")
    opening = page.inner_text(".verdict h1")
    assert "241 件のうち、誤り" in opening and "締め" not in opening
