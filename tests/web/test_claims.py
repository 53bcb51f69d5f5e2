"""Payments and claims on the page, over two months. All bills are invented; 30 m3 is 7,526 yen."""

from devtools.page import drop, press
from tests.months import TARIFF, day, row
from tests.paying import statement
from tests.support import read_csv, write_csv
from tests.web.steps import expect

SHOPS = {"1": ("渋谷店", 30), "2": ("新宿店", 30), "3": ("池袋店", 40), "4": ("上野店", 50)}


def bills(month, changes):
    rows = [row(month, usage, n, 店舗名=name, 基本料金=1232) for n, (name, usage) in SHOPS.items()]
    return write_csv(f"{month}月.csv", [bill | changes.get(bill["お客さま番号"], {}) for bill in rows])


def decide(page, who, decision, amount=""):
    page.get_by_role("row").filter(has_text=who).first.get_by_role("checkbox").check()
    page.get_by_label("金額（差額が").fill(amount)
    press(page, decision)


def close(page):
    press(page, "締め", "link")
    page.get_by_label("担当者名").fill("架空 花子")
    press(page, "この月を締める")


def test_a_refund_is_decided_sent_and_settled_by_a_deposit(page, app):
    (app.folder / "tariffs" / "trial.toml").write_text(TARIFF, encoding="utf-8")
    with (app.folder / "reconcile.toml").open("a", encoding="utf-8") as settings:
        settings.write("\nrole = 'customer'\n")
    october = bills(10, {"3": {"ガス料金": 9624 + 500}, "4": {"基本料金": 1332}})
    drop(page, october, statement((day(10, 25), "ｼｹﾝｶﾞｽ", 7526), (day(10, 26), "ﾔﾁﾝ ﾔﾏﾀﾞ", 300_000)))
    expect(page.locator(".closing")).to_contain_text("不明な入出金 1 件")
    press(page, "指摘と判断", "link")
    decide(page, "池袋店", "返金を求める")
    decide(page, "上野店", "返金を求める")
    expect(page.get_by_role("alert")).to_contain_text("金額を入れて選び直してください")
    decide(page, "上野店", "返金を求める", amount="100")
    page.get_by_label("お客さま番号、名前").fill("品川店")
    press(page, "この分として照合する")
    expect(page.get_by_role("alert")).to_contain_text("「品川店」に当たる請求は見つからず")
    page.get_by_label("お客さま番号、名前").fill("新宿店")
    press(page, "この分として照合する")
    expect(page.get_by_text("ご回答のとおり")).to_be_visible()
    close(page)
    press(page, "未精算", "link")
    page.get_by_label("未精算のすべて").check()
    page.get_by_label("日付").fill("2026-11-02")
    press(page, "連絡した")
    expect(page.get_by_text("返金を求める額 2 件 600 円")).to_be_visible()

    press(page, "はじめに", "link")
    drop(page, bills(11, {}))
    press(page, "はじめに", "link")
    drop(page, statement((day(11, 20), "ﾌﾘｺﾐ ｼｹﾝｶﾞｽ", -600), name="11月の明細.csv"))
    press(page, "未精算", "link")
    expect(page.get_by_text("精算済み（入出金）")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV をダウンロード").click()
    listed = [(line["amount"], line["sent"], line["settled"]) for line in read_csv(download.value.path())]
    assert sorted(listed) == [("100", "2026-11-02", "2026-11-20"), ("500", "2026-11-02", "2026-11-20")]
