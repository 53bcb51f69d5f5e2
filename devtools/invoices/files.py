"""Writes a layout's folder: its PDF, scans of the same bills, `tariff.toml` and `truth.csv`."""

import csv
import importlib
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from random import Random

import pypdfium2

from devtools.invoices import layouts
from devtools.invoices.scans import photographed, scanned
from devtools.invoices.sheet import Sheet

TRUTH = (
    "file,page,customer_id,period_start,period_end,usage,billed_total,expected_total,invoice_total,kind,pages"
)


def layout_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(layouts.__path__)]


def write_layout(name: str, parent: Path, seed: int = 0, *, scans: bool = True) -> Path:
    layout = importlib.import_module(f"{layouts.__name__}.{name}")
    folder, random = parent / name, Random(f"{name} {seed}")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "tariff.toml").write_text(layout.TARIFF.toml(name.replace("_", "-")), encoding="utf-8")
    pdf = folder / f"{name}.pdf"
    sheet = Sheet(pdf)
    layout.draw(sheet, random)
    sheet.save()
    files = [(pdf, list(range(1, sheet.pages + 1)))]
    if scans:
        files += _write_scans(pdf, sheet.documents, random)
    with (folder / "truth.csv").open("w", encoding="utf-8", newline="") as truth:
        writer = csv.writer(truth)
        writer.writerow(TRUTH.split(","))
        for path, pages in files:
            for page, bill, invoice_total in sheet.printed:
                if page in pages:
                    place = path.name, pages.index(page) + 1
                    figures = (
                        bill.start,
                        bill.end,
                        bill.gas.usage,
                        bill.gas.total,
                        bill.expected,
                        invoice_total,
                    )
                    writer.writerow(
                        [*place, bill.customer, *figures, "text" if path == pdf else "scan", len(pages)]
                    )
    return folder


def _write_scans(pdf: Path, documents: list[list[int]], random: Random) -> Iterator[tuple[Path, list[int]]]:
    """Of documents that are one page each, one is photographed and one is a PNG. The rest are one PDF."""
    with pypdfium2.PdfDocument(pdf) as source:

        def picture(page: int, dpi: int):
            return source[page - 1].render(scale=dpi / 72).to_pil()

        rest = list(documents)
        if len(rest) > 1 and len(rest[-1]) == 1:
            pages, path = rest.pop(), pdf.with_name(f"{pdf.stem}_photo.jpg")
            photographed(picture(pages[0], 250), random).save(path, quality=72)
            yield path, pages
        if len(rest) > 1 and len(rest[-1]) == 1:
            pages, path = rest.pop(), pdf.with_name(f"{pdf.stem}_scan.png")
            scan = scanned(picture(pages[0], 200), random).rotate(random.choice((0, 90, 270)), expand=True)
            scan.save(path, dpi=(200, 200), compress_level=1)
            yield path, pages
        pages, path = [page for document in rest for page in document], pdf.with_name(f"{pdf.stem}_scan.pdf")
        dpi = random.choice((200, 240, 300))
        first, *others = (scanned(picture(page, dpi), random) for page in pages)
        undated = {"creationDate": None, "modDate": None}
        first.save(
            path,
            save_all=True,
            append_images=others,
            resolution=dpi,
            quality=random.randint(50, 75),
            **undated,
        )
        yield path, pages
