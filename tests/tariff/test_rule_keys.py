"""Discounts and charges in a tariff file and in the form: faults, and keys with no effect."""

from datetime import date

import openpyxl
import pytest

import reconcile


@pytest.mark.parametrize(
    ("more", "says"),
    [
        ('[[discounts]]\nname = "a"', "discounts[1]: Give exactly one of"),
        ('[[discounts]]\nname = "a"\nyen = 1\npercent = 1', "Give exactly one of"),
        ('[[discounts]]\nname = "a"\nyen = 1\ntables = ["Z"]', "discounts[1].tables: This tariff has no 'Z'"),
        ('[[charges]]\nname = "a"\nprise = 1', "Did you mean 'price'"),
        ('[charges]\nname = "a"', "Write [[charges]]"),
        ("[payment]\ndue_day = 32", "no day of a month"),
    ],
)
def test_a_fault_names_its_key(cli, tariff, more, says):
    ran = cli("tariffs", "validate", tariff(more=more))
    assert ran.status == 2 and says in ran.err


@pytest.mark.parametrize(
    ("more", "key"),
    [
        ('[[discounts]]\nname = "a"\nyen = 55\non = "remainder"', "discounts[1].on"),
        ("[discount]\nfixed = 55\ncap = 100", "discount.cap"),
        ('[changeover]\nrule = "end-date"\nside_rounding = "down 1"', "changeover.side_rounding"),
        ("[fuel]\npublished = true\ncap = 90000", "fuel.cap"),
        ("[payment]\ndue_day = 10\ndays = 20", "payment.days"),
    ],
)
def test_a_key_with_no_effect_loads_with_a_warning(cli, tariff, more, key):
    ran = cli("tariffs", "validate", tariff(more=more))
    assert ran.status == 0 and f"{key}: This key has no effect" in ran.err


@pytest.mark.parametrize("lang", ["ja", "en"])
def test_the_forms_sheets_of_discounts_and_charges(cli, lang):
    cli("template", "tariff", "-o", "form.xlsx", "--lang", lang)
    book = openpyxl.load_workbook("form.xlsx")
    terms, rates, _, charges, discounts = book.worksheets[:5]
    stated = {
        "utility": "架空ガス",
        "name": "架空契約",
        "effective": date(2020, 1, 1),
        "tax.percent": 10,
        "free_without_usage": "有",
    }
    for item in stated.items():
        terms.append(item)
    rates.append([None, None, None, None, 1000, 200])
    charges.append(["昼間基本料金", 10.19, "契約昼間使用量"])
    charges.append(["発行手数料", 220, None, "手数料", "紙請求"])
    discounts.append(["床暖割引", 10, None, None, 500])
    discounts.append(
        ["エコ割引", 2.5, None, None, None, "1未満切り上げ", "ほかの割引の残り", None, None, "エコ"]
    )
    book.save("form.xlsx")

    def total(usage):
        options = {"options": "エコ、紙請求", "quantities": {"契約昼間使用量": 401}, "tariffs": "form.xlsx"}
        return reconcile.quote("架空契約", "2021-05-11", "2021-06-09", usage, **options).total

    # 1,000 + 4,086.19 + 2,000 is 7,086; less 500 (708, capped) and 165 (164.65); and the fee.
    assert (total(10), total(0)) == (6641, 0)
