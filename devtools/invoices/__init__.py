"""Invented gas invoices and 検針票, as text PDFs and scans, with their tariffs and the truth of each bill.

`python -m devtools.invoices FOLDER [LAYOUT...]` writes them. It needs reportlab, pillow and pypdfium2, and
the font IPAexGothic (Debian's fonts-ipaexfont-gothic, or any `ipaexg.ttf` named by `INVOICE_FONT`).

A layout is one module of `layouts/`, with a `TARIFF` and a `draw(sheet, random)`. The labels are those that
utilities explain in their 検針票の見方. Every utility, customer, figure and arrangement is invented.
"""
