"""A real copy and paste, in Chromium. The rates are invented."""

from devtools.page import drop
from tests.support import write_csv
from tests.web.steps import bills, expect, open_cell

NOTICE = """<table><tr><th rowspan=2>ご使用量<th rowspan=2>基本<br>料金<th colspan=2>単位料金
<tr><th>値引き前<th>値引き後<tr><td>一律<td>858<td>246.50<td>228.50</table>"""


def test_the_clipboards_html_goes_with_a_paste_until_its_text_is_edited(page, tmp_path):
    utility = page.context.new_page()
    utility.set_content(NOTICE)
    utility.keyboard.press("Control+A")
    utility.keyboard.press("Control+C")
    drop(page, write_csv(tmp_path / "bills.csv", bills()))
    open_cell(page)
    box = page.locator("textarea[data-paste]").first
    html = box.locator("xpath=ancestor::form").locator("[name=html]")
    box.press("Control+V")
    assert 'colspan="2"' in html.input_value() and "style=" not in html.input_value()
    box.press("0")
    expect(html).to_have_value("")
