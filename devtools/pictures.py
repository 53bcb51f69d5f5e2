"""Takes the page's pictures for the manual, in Japanese, from invented bills: python -m devtools.pictures"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from devtools.invoices.files import write_layout
from devtools.page import ROOT, SCREEN, chromium, drop, press, running

PICTURES = ROOT / "reconcile" / "manual" / "pictures"
_COLOURS = 160
_INVOICE = "item_rows"
_DECISIONS = {
    "status=overcharged": "返金する",
    "cause=duplicate": "返金する",
    "status=undercharged": "追加請求する",
    "": "問題なし",
}


def save(page, name: str, height: int) -> None:
    """Without the footer, which names this machine's folder."""
    page.mouse.move(0, 0)
    page.evaluate("document.querySelector('footer').hidden = true; document.activeElement.blur()")
    shot = page.screenshot(clip={"x": 0, "y": 0, "width": SCREEN["width"], "height": height})
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2).save(
        PICTURES / f"{name}.png", optimize=True
    )


def open_an_invoice(page) -> None:
    with tempfile.TemporaryDirectory() as folder:
        written = write_layout(_INVOICE, Path(folder), scans=False)
        drop(
            page, (written / f"{_INVOICE}.pdf").rename(written / "10月の請求書.pdf"), written / "tariff.toml"
        )
    press(page, "保存して照合する")
    press(page, "ファイルと列", "link")
    press(page, "10月の請求書.pdf", "link")


def main() -> None:
    PICTURES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, running(Path(folder)) as app, chromium() as browser:
        page = browser.new_page(viewport=SCREEN, locale="ja-JP")
        page.goto(app.address)
        save(page, "start", 560)
        press(page, "店舗の請求書")
        press(page, "単価", "link")
        save(page, "rates", 768)
        page.goto(app.address)
        press(page, "ガス事業者の月次")
        save(page, "results", 768)
        press(page, "指摘と判断", "link")
        page.get_by_label("担当者").fill("架空 花子")
        press(page, "ガス会社")
        for _ in ("the root cause", "its first bill"):
            with page.expect_navigation():
                page.locator("tbody tr", has=page.locator(".tag.overcharged")).get_by_role(
                    "link"
                ).first.click()
        save(page, "bill", 768)
        for which, decision in _DECISIONS.items():
            page.goto(f"{app.address}check/sample-utility/findings?state=open&{which}")
            if page.get_by_label("この条件の").count():
                page.get_by_label("この条件の").check()
                press(page, decision)
        press(page, "締め", "link")
        save(page, "close", 768)
        page.goto(app.address)
        open_an_invoice(page)
        save(page, "invoice", 768)


if __name__ == "__main__":
    main()
