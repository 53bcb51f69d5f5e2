"""When a table's own figures decide what a column means. All tariffs and bills are invented."""

from pathlib import Path

import pytest

from tests.auditing import audit_of, english
from tests.months import price, row
from tests.support import tariff_text


def subsidised(header, figures, months=None, **columns):
    """February 2025 had a subsidy of 10 yen, which is 300 yen on 30 m3. June 2025 had none.

    Every bill has a discount of 100 yen as well.
    """
    Path("t.toml").write_text(
        tariff_text(more='[subsidy]\nnational = true\n[[discounts]]\nname = "セット割"\nyen = 100'),
        encoding="utf-8",
    )
    rows = [
        row(
            month,
            30,
            f"c{n}",
            契約種別="架空契約",
            ガス料金=6900 - 300 * (month == -10),
            **{header: figure},
            **columns,
        )
        for n, (month, figure) in enumerate(zip(months or [-10] * len(figures), figures, strict=True))
    ]
    return audit_of(rows, tariffs=["t.toml"])


@pytest.mark.parametrize(
    ("header", "figures", "months", "is_read_otherwise"),
    [
        ("subsidy", [300, 300, 7], None, True),
        ("subsidy", [300, 7], None, False),
        ("subsidy", [300, 300, 300, 7], [-10, -10, -10, -6], True),
    ],
)
def test_a_column_has_its_other_meaning_if_that_ends_over_half_of_the_objections(
    header, figures, months, is_read_otherwise
):
    audit = subsidised(header, figures, months)
    assert ("was read as the" in english(audit.notices)) == is_read_otherwise


def test_a_column_takes_no_meaning_that_another_has():
    assert subsidised("subsidy", [300], subsidy_amount=300).results[0].codes == ("field:subsidy",)


def test_a_sub_meter_is_taken_off_once_and_never_below_nothing():
    twice = row(6, 10, 前回指針=0, 今回指針=50, 控除使用量=20, 使用量=30)
    assert audit_of([twice]).results[0].expected == price(30)
    rows = [row(6, 30, 使用量=50, 控除使用量=20), row(6, 0, "2", 使用量=10, 控除使用量=20)]
    assert [result.likely for result in audit_of(rows).results] == [price(30), price(0)]


def test_a_discount_may_be_the_subsidy_only_in_a_month_that_has_one():
    results = subsidised("discount", [300, 400, 300], [-10, -10, -6]).results
    assert [result.codes for result in results] == [(), (), ("field:discount",)]
