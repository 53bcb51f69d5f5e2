"""No form's own sheet of help is taken for data that was not read."""

from datetime import date
from pathlib import Path

import pytest

from reconcile.intake.bills.contracts import CONTRACTS
from reconcile.intake.bills.mapping import MAPPING
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.tables.records import read_tables
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.report.templates import TEMPLATES, write_template

TERMS = {"utility": "試験ガス", "tax.percent": 10}
RATE, DAY = {"basic": 800, "unit": 170}, date(2026, 4, 1)
MONTH = {"utility": "試験ガス", "tariff": "一般", "reading_month": "2026-10"}
TARIFFS = {
    "tariff": {"form-terms": [TERMS | {"name": "一般", "effective": DAY}], "form-rates": [RATE]},
    "utility": {
        "book-shared": [TERMS],
        "book-contracts": [{"contract": "一般"}],
        "book-editions": [{"effective": DAY}],
        "book-rates": [RATE],
    },
    "notice": {"notice": [MONTH | {"basic": 800, "unit_price": 170}]},
}
READ_AS = {"contracts": [CONTRACTS], "mapping": [MAPPING], **{t.name: PRICE_SCHEMAS for t in PRICE_SCHEMAS}}


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_filled_form_leaves_nothing_unread(kind, lang):
    filling = TARIFFS.get(kind) or {t.name: [{t.columns[0].key: "試験"}] for t in TEMPLATES[kind]}
    with (path := Path("form.xlsx")).open("wb") as out:
        write_template(out, kind, lang, filling)
    if kind in TARIFFS:
        [file] = load_tariffs([path]).files
    else:
        file = read_tables(path, kind, READ_AS.get(kind, TEMPLATES[kind])).file
    assert file.layouts and [left.sheet for left in file.left_out if left.is_open] == []
