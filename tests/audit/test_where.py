"""Which of the export's own columns single a root cause's bills out, and when it began."""

from datetime import timedelta
from random import Random

import pytest

from tests.faults import IN_DISTRICT_7, month, no_discount, total, write_tariff
from tests.support import read_csv, write_csv


@pytest.fixture
def cause(check):
    def largest(rows, **options):
        check(*rows, tariffs=write_tariff(), causes_csv="causes.csv", lang="ja", **options)
        return read_csv("causes.csv")[0]

    return largest


@pytest.mark.parametrize(
    ("is_hit", "where"),
    [
        (lambda row: row["検針区"] == "07", "検針区 = 07"),
        (lambda row: row["検針区"] in ("02", "03", "09"), "検針区 = 02、03、09"),
        (lambda row: row["支払方法"] == "カード", "支払方法 = カード"),
        (lambda row: (row["営業所"], row["支払方法"]) == ("東", "払込"), "営業所 = 東 かつ 支払方法 = 払込"),
        (lambda row: True, ""),
        (lambda row: Random(row["連番"]).random() < 0.2, ""),
        (lambda row: 40 <= row["連番"] < 70, ""),
        (lambda row: row["使用量"] > 50, ""),
    ],
    ids=["code", "codes", "read", "two", "all", "chance", "row-numbers", "amounts"],
)
def test_the_columns_that_tell_its_bills_from_the_right_ones(cause, is_hit, where):
    assert cause(month(200, no_discount(is_hit)))["where"] == where


def test_days_are_named_where_no_code_goes_with_them(cause):
    rows = month(200, no_discount(lambda row: 8 <= row["今回検針日"].day <= 12))
    for row in rows:
        row["検針区"] = f"{row['連番'] % 7:02}"
    assert cause(rows)["where"] == "今回検針日 = 2021-03-08～2021-03-12"


def test_a_column_of_days_that_we_do_not_read(cause):
    rows = month(200)
    for row in rows:
        day = row["今回検針日"] + timedelta(row["連番"] % 9)
        row |= {"処理日": f"{day:%Y%m%d}", "ガス料金": total(row["使用量"], discount=330 * (day.day < 20))}
    assert cause(rows)["where"] == "処理日 = 2021-03-20～2021-03-28"


def test_it_stands_a_few_strays_and_is_the_same_in_a_large_run(cause, as_large):
    rows = month(300, no_discount(lambda row: (row["検針区"] == "07") != (row["連番"] in (3, 150))))
    mended = next(row for row in rows if row["検針区"] == "07")
    mended["ガス料金"] = total(mended["使用量"])
    rows[10]["ガス料金"] += 777
    as_large()
    assert cause(rows)["where"] == "検針区 = 07"


def test_an_unread_column_of_amounts_is_not_named(cause):
    rows = month(200, IN_DISTRICT_7)
    for row in rows:
        row["付帯ポイント額"] = 55 if row.pop("検針区") == "07" else 0
    assert cause(rows)["where"] == "今回検針日 = 2021-03-14"


def test_a_code_is_given_as_it_is_written_whatever_the_mapping_makes_of_it(cause, tmp_path):
    rows = month(120, no_discount(lambda row: row["支払方法"] == "払込"))
    for row in rows:
        row["支払CD"] = {"口座振替": "01", "払込": "02", "カード": "03"}[row.pop("支払方法")]
    mapping = [{"kind": "column", "source": "支払CD", "field": "payment_method"}]
    mapping += [{"kind": "value", "source": "02", "field": "payment_method", "target": "払込"}]
    assert cause(rows, mapping=write_csv(tmp_path / "mapping.csv", mapping))["where"] == "支払CD = 02"


def test_a_few_customers_months_are_no_evidence_against_a_code_that_they_happen_to_share(cause):
    fault = no_discount(lambda row: row["連番"] <= 3)
    rows = [row for number in range(2, 12) for row in month(7, fault, number)]
    for row in rows:
        row |= {"担当": "甲" if row["連番"] <= 3 else "乙"}
    assert cause(rows)["where"] == "お客さま番号 = 00001、00002、00003"


@pytest.mark.parametrize(
    ("right", "wrong", "since"),
    [
        ((2,), (3,), "2021年3月検針分から"),
        ((3,), (), "2021年4月検針分から"),
        ((2,), (), "2021年2月検針分より後から"),
        ((), (3,), "遅くとも 2021年3月検針分から"),
        ((), (), ""),
    ],
)
@pytest.mark.sweep
def test_the_history_shows_when_it_began(cause, tmp_path, right, wrong, since):
    earlier = [row for number in right for row in month(50, number=number)]
    earlier += [row for number in wrong for row in month(50, IN_DISTRICT_7, number)]
    history = write_csv(tmp_path / "earlier.csv", earlier) if earlier else None
    assert cause(month(50, IN_DISTRICT_7, 4), history=history)["since"] == since
