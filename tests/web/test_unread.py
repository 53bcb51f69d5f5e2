"""Files that could not be read are mended from the results."""

from devtools.page import drop, press, settle
from tests.support import bill, write_csv


def test_each_unread_file_is_answered_on_the_page(page, tmp_path):
    good = write_csv(tmp_path / "good.csv", [bill()])
    odd = {("消費" if key == "usage" else key): value for key, value in bill(customer_id="0002").items()}
    (paper := tmp_path / "paper.pdf").write_bytes(b"%PDF-1.7")
    (empty := tmp_path / "empty.csv").touch()
    drop(page, paper, good, write_csv(tmp_path / "odd.csv", [odd]), empty)
    unread = page.locator("#refused .notice")
    assert unread.count() == 3
    page.goto(page.url.partition("?")[0] + "missing")
    assert unread.count() == 3
    unread.get_by_role("link").click()
    page.get_by_label("消費").select_option("usage")
    with page.expect_navigation():
        page.locator("button.primary").click()
    settle(page)
    with page.expect_navigation():
        mended = write_csv(tmp_path / "mended.csv", [bill(customer_id="0003")])
        unread.filter(has_text="empty.csv").locator("input[type=file]").set_input_files(mended)
    settle(page)
    assert unread.count() == 1 and "paper.pdf" in unread.inner_text()
    press(page, unread.locator("button[name=file]").inner_text())
    assert unread.count() == 0
