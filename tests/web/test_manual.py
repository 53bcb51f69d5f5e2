"""The manual's walk-throughs, done on the page. Whatever a section quotes must have been on the screen."""

import re
from pathlib import Path

import pytest

from devtools.page import drop, press
from reconcile.core import messages
from reconcile.web.application import MANUAL
from tests.filed import extracted
from tests.support import SAMPLES, sheet_text

TEXT = (MANUAL / "index.html").read_text(encoding="utf-8")


@pytest.fixture
def seen(page):
    texts = [page.locator("body").inner_text()]
    page.expose_function("manualSaw", texts.append)
    page.add_init_script("addEventListener('DOMContentLoaded', () => manualSaw(document.body.textContent))")
    return texts


def section(name):
    return re.search(rf'<(\w+) id="{name}">(.*?)</\1>', TEXT, re.DOTALL)[2]


def named_files(name):
    paths = (
        SAMPLES / path.replace("\\", "/") for path in re.findall(r"<code>(.*?\.\w+)</code>", section(name))
    )
    return [path for path in paths if path.exists()]


def assert_quotes_were_seen(seen, *names):
    quotes = [quote for name in names for quote in re.findall("<q>(.*?)</q>", section(name))]
    assert quotes and [quote for quote in quotes if not any(quote in text for text in seen)] == []


def add_rates(page, *files):
    for file in files:
        page.goto(page.get_by_role("link", name="約款", exact=True).evaluate("link => link.href"))
        drop(page, file)
        press(page, "保存する")
    press(page, "はじめに", "link")


def test_every_quoted_label_is_the_products():
    areas = [path.stem for path in Path(messages.__file__).parent.glob("*.toml")]
    said = "\n".join(japanese for area in areas for japanese, _ in messages.entries(area).values())
    labels = set(re.findall(r"<q>(\D*?)</q>", TEXT))
    assert len(labels) > 30 and [label for label in labels if label not in said] == []


def test_the_page_links_to_it_and_it_loads_whole(page, app):
    page.goto(page.locator("a[href$='manual/index.html']").first.evaluate("link => link.href"))
    assert page.locator("img").count() >= 5
    assert page.evaluate("[...document.images].every(picture => picture.naturalWidth > 0)")
    assert "http" not in TEXT and all(f'id="{to}"' in TEXT for to in re.findall('href="#(.*?)"', TEXT))


def test_the_first_ten_minutes(page, seen):
    press(page, "ガス事業者の月次")
    assert re.search(r"\s9\s", page.locator("tbody tr", has_text="月ずれ").inner_text())
    assert_quotes_were_seen(seen, "first")


def test_checking_invoices(page, seen):
    bills, ticked = named_files("try-payer")
    drop(page, bills)
    results = page.url
    add_rates(page, ticked)
    page.goto(results)
    press(page, "締め", "link")
    page.get_by_label("ガスの利用者").check()
    press(page, "書類を作る")
    assert_quotes_were_seen(seen, "try-payer")


def test_closing_a_month(page, app, seen):
    drop(page, *named_files("try-utility"))
    press(page, "指摘と判断", "link")
    page.get_by_label("この条件の").check()
    press(page, "問題なし")
    press(page, "締め", "link")
    page.get_by_label("担当者").fill("架空 花子")
    press(page, "この月を締める")
    press(page, "この控えを点検する")
    assert "締めたときのまま" in page.locator("main").inner_text()
    assert_quotes_were_seen(seen, "try-utility")
    assert "確認していないこと" in sheet_text(
        extracted(next(app.folder.glob("closed/*/1")), "report.xlsx"), "証跡"
    )


def test_auditing_a_changeover_and_entering_a_tariff(page, app, seen):
    *rates, export = named_files("try-auditor")
    add_rates(page, *rates, *named_files("try-tariffs")[:1])
    drop(page, export)
    press(page, "締め", "link")
    page.get_by_label("監査人").check()
    press(page, "書類を作る")
    assert_quotes_were_seen(seen, "try-auditor", "try-tariffs")
    assert "V2" in sheet_text(next(app.folder.glob("check-*/*照合結果.xlsx")), "切替")
    for template in ("notice", "tariff", "utility"):
        assert f"{template}.xlsx" in TEXT and (app.folder / "templates" / f"{template}.xlsx").exists()
