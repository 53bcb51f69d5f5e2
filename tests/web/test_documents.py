"""Invoices as PDFs in Chromium, from the drop to the close, for two months running."""

import reconcile
from devtools.page import drop, press
from reconcile.folder.working import WorkingFolder
from tests.documents import DECEMBER, NO_USAGE, TARIFF, slip, write_pdf
from tests.web.steps import expect


def test_two_months_of_invoices(page, app, tmp_path):
    (app.folder / "tariffs/test.toml").write_text(TARIFF, encoding="utf-8")
    two_usages = slip(usage=48, total=9621, more="ご使用量          43m3")
    drop(page, write_pdf(tmp_path / "a&b.pdf", two_usages, NO_USAGE, NO_USAGE.replace("9999", "8888")))
    press(page, "足りないもの", "link")
    press(page, "a&b.pdf", "link")
    assert page.request.get(page.locator("image").evaluate("i => new URL(i.href.baseVal, location).href")).ok
    expect(page.locator("g.figure-doubtful[data-marks=usage]")).to_contain_text("使用量")
    press(page, "ご使用量 43m3")
    expect(page.locator("tr.figure-typed")).to_contain_text("読み取りは 48")

    press(page, "次に確かめるところ", "link")
    typed = {"お客さま番号": "12-9999", "契約種別": "架空契約", "使用量": "二十", "ガス料金": "5,010"}
    for name, text in (typed | {"使用期間の初日": "2026/10/16", "使用期間の末日": "2026/11/17"}).items():
        page.get_by_label(name, exact=True).fill(text)
    press(page, "この請求を追加して照合する")
    expect(page.get_by_role("alert")).to_contain_text("使用量「二十」")
    page.get_by_label("使用量", exact=True).fill("20")
    press(page, "この請求を追加して照合する")
    press(page, "次に確かめるところ", "link")
    press(page, "このページにガスの請求はない")
    press(page, "取り消す")
    press(page, "このページにガスの請求はない")
    press(page, "締め", "link")
    page.get_by_label("担当者名").fill("架空 花子")
    press(page, "この月を締める")
    (november,) = WorkingFolder(app.folder).closed()
    assert [(row["usage"], row["status"]) for row in november.results()] == [("43", "ok"), ("20", "ok")]

    press(page, "すべての請求", "link")
    press(page, "12-3456", "link")
    expect(page.locator("#source")).to_contain_text("使用量を「48」から「43」に訂正")
    assert not page.locator("#source button").count()

    press(page, "はじめに", "link")
    slips = [slip(period=DECEMBER), slip("12-9999", 20, period=DECEMBER)]
    drop(page, *(write_pdf(tmp_path / f"{number}.pdf", each) for number, each in enumerate(slips)))
    press(page, "すべての請求", "link")
    press(page, "12-9999", "link")
    assert page.locator(".chart").first.locator("rect").count() == 2
    press(page, "締め", "link")
    page.get_by_label("担当者名").fill("架空 花子")
    press(page, "この月を締める")
    assert [reconcile.verify(filing.path) for filing in WorkingFolder(app.folder).closed()] == [(), ()]
