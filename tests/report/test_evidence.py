"""The evidence is short and in plain words, however much was used."""

import re

import openpyxl
import pytest

from reconcile.core.messages import has
from reconcile.report.text.terms import SECTIONS
from reconcile.tariff import terms
from tests.support import bill, period, sheet_text, through_libreoffice, write_csv

MORE = """[rounding]
volumetric = "none"
[proration]
utility_caused_exempt = false
[changeover]
rule = "by-days"
"""


def check_many(check, tariff, count, lang="ja"):
    for n in range(count):
        folder = tariff(f"{{ basic = {1000 + n}, unit = 200 }}", MORE, id=f'"t{n}"', name=f'"契約{n}"')
    days = period("2020-01-11", "2020-02-10", usage=10)
    rows = (bill(customer_id=n, tariff=f"t{n}", total=3000 + n, **days) for n in range(count))
    check(*rows, tariffs=folder, output="r.xlsx", lang=lang)


def test_sixty_tariffs_print_on_three_pages_and_the_appendix_has_them_all(check, tariff, tmp_path):
    check_many(check, tariff, 60)
    appendix = sheet_text("r.xlsx", "証跡の別紙")
    assert all(f"{1000 + n}.0 200.0" in appendix and f"{n + 1}.toml\nSHA" in appendix for n in range(60))
    assert "bills.csv\nSHA-256" in sheet_text("r.xlsx", "証跡")
    book = openpyxl.load_workbook("r.xlsx")
    for name in set(book.sheetnames) - {"証跡"}:
        del book[name]
    book.save("alone.xlsx")
    printed = through_libreoffice(tmp_path / "alone.xlsx", "pdf").read_bytes()
    assert len(re.findall(rb"/Type\s*/Page\b", printed)) in (2, 3)


@pytest.mark.parametrize(("lang", "sheet"), [("ja", "証跡"), ("en", "Evidence")])
def test_no_raw_keys_or_flags(check, tariff, lang, sheet):
    check_many(check, tariff, 1, lang)
    said = "\n".join(line for line in sheet_text("r.xlsx", sheet).splitlines() if "check(" not in line)
    assert ("日数按分" if lang == "ja" else "split by days") in said
    assert (
        re.findall(r"by-days|end-date|--\w+|[a-z]+_[a-z]+|\w=\w|true|false", said.replace("are true", ""))
        == []
    )


def test_every_key_of_a_section_has_words():
    models = (
        terms.Tax,
        terms.Roundings,
        terms.Fuel,
        terms.Subsidy,
        terms.Proration,
        terms.Changeover,
        terms.Payment,
    )
    keys = [
        f"term.{s}-{key}" for s, model in zip(SECTIONS, models, strict=True) for key in model.model_fields
    ]
    assert [key for key in keys if not has(key)] == []


def test_contracts_with_no_bill_are_counted_once_and_their_months_apart(check, tariff, tmp_path):
    listed = [{"customer_id": customer, "tariff": "test", "start": "2019-12-01"} for customer in "ABCD"]
    days = [period(f"2020-0{month}-11", f"2020-0{month + 1}-10") for month in (1, 2, 3)]
    billed = [*((customer, own) for customer in "AD" for own in days), ("B", days[0])]
    rows = (
        bill(customer_id=customer, tariff="test", usage=10, total=3000, **own) for customer, own in billed
    )
    check(*rows, tariffs=tariff(), contracts=write_csv(tmp_path / "c.csv", listed), output="r.xlsx")
    assert sheet_text("r.xlsx", "Summary").count("2 contract(s) with no bill (5 monthly bills in all)") == 2
