"""Which lines and which issuer are an invented bill's: 43 m³ at 200.50 yen, and 1,000 yen."""

from decimal import Decimal

import pytest

from tests.drawn import SLIP, changed
from tests.intake.test_invoices import only

PRICE, VOLUMETRIC = "単位料金          200.50円", "従量料金          8,621.50円"


def lines(drawing):
    figures = only(drawing).figures
    assert (figures["usage"].value, figures["total"].value) == (43, 9621)
    return tuple(figures[key].value if key in figures else None for key in ("unit_price", "volumetric"))


@pytest.mark.parametrize("price", ["200.50", "210.50"])
@pytest.mark.parametrize("bracket", ["(単位料金 {}円)", "(単価 {}円/m3)", "(単位料金 {}円×43m3)"])
def test_a_label_in_a_bracket_has_the_value_in_it_right_or_wrong(bracket, price):
    drawing = changed(SLIP, PRICE, "", VOLUMETRIC, f"従量料金{bracket.format(price)}   8,621.50円")
    assert lines(drawing) == (Decimal(price), Decimal("8621.50"))


@pytest.mark.parametrize(
    ("value", "price"),
    [
        ("メーター番号  796093", None),
        ("              796093", None),
        ("              200.50", Decimal("200.50")),
        ("                        210.50", Decimal("210.50")),
    ],
)
def test_a_price_to_one_side_of_its_label_counts_only_if_the_product_holds(value, price):
    drawing = changed(SLIP, PRICE, f"\n{' ' * 28}単位料金\n    {value}\n")
    assert lines(drawing) == (price, Decimal("8621.50"))


@pytest.mark.parametrize(
    ("printed", "utility"),
    [
        ("架空市ガス事業管理者", "架空市"),
        ("加入者名 架空町公営企業管理者", "架空町"),
        ("架空市ガス水道事業管理者", "架空市"),
        ("架空市ガス上下水道部", "架空市ガス上下水道部"),
        ("架空市ガス事業管理者\n\n    架空市ガス局", "架空市ガス局"),
        ("架空市企業局\n\n    架空市公営企業管理者", "架空市企業局"),
        ("架空ガス株式会社\n\n    都市ガス部", "架空ガス"),
    ],
)
def test_a_towns_gas_works_is_one_issuer_under_any_of_its_names(printed, utility):
    assert only(changed(SLIP, "架空ガス株式会社", printed)).figures["utility"].value == utility
