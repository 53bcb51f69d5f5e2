"""A master is dropped on the page. Its tariff and figures are invented."""

from pathlib import Path

from tests.audit.test_master import NEW, changed, rates, rows
from tests.support import read_csv, tariff_text, write_csv
from tests.web.steps import expect


def test_a_master_is_compared_and_never_becomes_rates(page, app):
    (app.folder / "tariffs" / "own.toml").write_text(tariff_text(rates(NEW)), encoding="utf-8")
    before = set(app.folder.rglob("*"))
    master = [*changed(rows(12, NEW, 0), 1, 調整単位料金="200.45"), *rows(12, NEW, 0, 契約="謎の契約")]
    page.get_by_role("link", name="料金マスタの照合").click()
    page.locator("input[type=file]").set_input_files(write_csv("master.csv", master))
    expect(page.get_by_role("row").nth(1)).to_contain_text("200.45")
    expect(page.get_by_role("main")).to_contain_text("謎の契約")
    with page.expect_download() as download:
        page.get_by_role("link", name="相違の一覧").click()
    assert [(line["used"], line["right"]) for line in read_csv(download.value.path())] == [("200.45", "200")]
    assert set(app.folder.rglob("*")) == before

    Path("other.csv").write_text("a,b\n1,2\n", encoding="utf-8")
    page.locator("input[type=file]").set_input_files("other.csv")
    expect(page.get_by_role("alert")).to_contain_text("other.csv")
    expect(page.get_by_role("main")).not_to_contain_text("200.45")
