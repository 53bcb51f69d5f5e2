"""The four analyses, in the browser. The figures are worked in the test."""

from pathlib import Path

from devtools.page import drop, press
from tests.support import bill, charts_in, period, read_csv, tariff_text, write_csv


def june(year, usages):
    """On the invented tariff: 1,000 + 200 a cubic metre."""
    days = period(f"{year}-05-17", f"{year}-06-15")
    return [
        bill(**days, customer_id=f"<b>{number}", tariff="test", usage=usage, total=1000 + 200 * usage)
        for number, usage in enumerate(usages)
    ]


def saved(page, label):
    with page.expect_download() as download:
        page.get_by_role("link", name=label).click()
    return Path(download.value.path())


def test_each_question_is_asked_and_answered_on_the_page(page, app, tmp_path):
    (app.folder / "tariffs").mkdir(exist_ok=True)
    cheap = tariff_text("{ basic = 2000, unit = 100 }", id='"cheap"', name='"大口契約"')
    (app.folder / "tariffs" / "a.toml").write_text(tariff_text(), encoding="utf-8")
    (app.folder / "tariffs" / "b.toml").write_text(cheap, encoding="utf-8")
    press(page, "English")
    for year, usages in ((2020, (10, 20)), (2021, (6, 30))):
        page.goto(app.address)
        drop(page, write_csv(tmp_path / f"{year}.csv", june(year, usages)))

    press(page, "Analyses", "link")
    press(page, "Work it out")
    assert "Choose at least one contract" in page.inner_text("[role=alert]")
    page.get_by_role("checkbox", name="大口契約").check()
    press(page, "Work it out")
    # 30 m³ cost 7,000 now, and 5,000 on the other.
    assert "1 of 2 supplies have a cheaper contract, which would save 2,000 yen" in page.inner_text(
        ".verdict"
    )
    assert "<b>1" in page.inner_text("table.list") and charts_in(saved(page, "Save the workbook"))

    press(page, "Against last year", "link")
    page.get_by_role("checkbox", name="2020.csv").check()
    press(page, "Work it out")
    assert (
        "9,200 yen, up 1,200 from 8,000" in page.inner_text(".verdict") and page.locator(".bars rect").count()
    )
    assert [line["volume"] for line in read_csv(saved(page, "Save the lines as CSV"))] == ["-800", "2000"]

    press(page, "Accrue unbilled gas", "link")
    press(page, "Work it out")
    # Fifteen days: half of each basic charge, with 3 and 15 m³.
    assert "At 2021-06-30, an estimated 4,600 yen" in page.inner_text(".verdict")
    assert sum(int(line["debit"]) for line in read_csv(saved(page, "Save the entry"))) == 2 * 4600

    press(page, "Draw a sample", "link")
    page.get_by_label("Bills", exact=True).fill("1")
    press(page, "Work it out")
    assert "1 of 2 bills (9,200 yen)" in page.inner_text(".verdict")
    (app.folder / "tariffs" / "b.toml").unlink()
    page.reload()
    assert "have changed since" in page.inner_text("[role=alert]")
