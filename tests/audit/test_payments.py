"""The example bill is 8,021 yen with 594 of tax, due on 13 February 2017: 2.034998 yen of interest a day."""

from datetime import date

import pytest

import reconcile
from tests import months
from tests.support import INVENTED, bill, outcomes, period, sheet_text, write_csv


@pytest.mark.parametrize(
    ("tariff", "reading", "due"),
    [
        ("yamanashi-water-heater", date(2017, 1, 16), date(2017, 2, 15)),
        ("yamanashi-water-heater", date(2017, 1, 12), date(2017, 2, 13)),  # 11 February, then a Sunday
        ("yamanashi-water-heater", date(2017, 12, 1), date(2018, 1, 4)),  # New Year
        ("yamanashi-water-heater", date(2017, 4, 3), date(2017, 5, 8)),  # Golden Week
        ("hamada-heating", date(2019, 4, 7), date(2019, 5, 7)),  # the ten days of 2019
        ("minaminihon-aircon:1", date(2023, 11, 21), date(2024, 1, 4)),
        ("muroran-senior", date(2022, 11, 30), date(2022, 12, 30)),  # 30 December is a working day
    ],
)
def test_deadline(tariff, reading, due):
    assert reconcile.quote(tariff, reading.replace(day=1), reading, 10, **INVENTED).due_date == due


def test_the_obligation_date_moves_the_deadline(one):
    assert one(bill(obligation_date="2017-01-16", due_date="2017-02-15")).status == "ok"


def test_a_due_date_that_turns_on_a_holiday_says_so(one):
    unmoved, other = one(bill(due_date="2017-02-11")), one(bill(due_date="2017-02-01"))
    assert unmoved.codes == other.codes == ("field:due_date",)
    assert "holidays are assumed" in unmoved.message and "holidays" not in other.message


@pytest.mark.parametrize(
    ("cells", "expected", "outcome"),
    [
        ({"paid_date": "2017-02-13", "late_charge": 0}, 0, ("ok",)),
        ({"paid_date": "2017-02-14", "late_charge": 2}, 2, ("ok",)),
        ({"paid_date": "2017-02-23", "late_charge": 20}, 20, ("ok",)),
        ({"paid_date": "2017-02-23", "late_charge": 0}, 20, ("undercharged", "field:late_charge")),
        ({"paid_date": "2017-02-13", "late_charge": 4}, 0, ("overcharged", "field:late_charge")),
        (
            {"paid_date": "2017-02-23", "late_charge": 20, "late_debit": "有"},
            0,
            ("overcharged", "field:late_charge"),
        ),
        ({"paid_date": "2017-02-23"}, 20, ("ok",)),
        ({"late_charge": 20}, None, ("unverifiable", "no-payment-data")),
        ({"late_charge": 0}, None, ("ok",)),
    ],
)
def test_interest(one, cells, expected, outcome):
    row = one(bill(**cells))
    assert (row.expected_late_charge, (row.status, *row.codes)) == (expected, outcome)


@pytest.fixture
def at_base_prices(tmp_path):
    months = (("toyooka-seasonal", "2010-07"), ("hamada-heating", "2018-01"))
    return {
        "prices": write_csv(
            tmp_path / "a.csv", [{"tariff": t, "reading_month": m, "adjustment": 0} for t, m in months]
        )
    }


@pytest.mark.parametrize(("paid", "interest"), [("2010-08-12", 0), ("2010-08-13", 566)])
def test_day_ten_of_the_grace_is_free_and_on_day_eleven_all_count(one, at_base_prices, paid, interest):
    # 197,525 with 9,405 of tax, due on 2 August: 188,120 x 11 x 0.0274%.
    row = bill(
        tariff="toyooka-seasonal:2",
        usage=2000,
        contract_max=20,
        total=197_525,
        **period("2010-06-02", "2010-07-01"),
    )
    assert one(row | {"paid_date": paid, "late_charge": interest}, **at_base_prices).status == "ok"


def test_the_late_price_whatever_the_header(one, at_base_prices):
    # 5,184 + 121.20 x 100 = 17,304, and 3% more is 17,823.
    row = bill(
        tariff="hamada-heating",
        usage=100,
        total=17_304,
        paid_date="2018-01-31",
        **period("2017-12-11", "2018-01-10"),
    )
    assert one(row | {"遅収料金": 17_823, "延滞利息": 519}, **at_base_prices).status == "ok"
    assert one(row | {"遅収料金": 17_824}, **at_base_prices).codes == ("field:late_price",)
    assert one(row | {"paid_date": "2018-01-30", "遅収加算額": 519}, **at_base_prices).status == "overcharged"


def test_late_charges_are_kept_apart_from_the_gas_charge(check):
    summary = check(
        bill(paid_date="2017-02-23", late_charge=25), bill(customer_id="2", total=8000), output="r.xlsx"
    ).summary
    assert (summary.overcharged, summary.undercharged, summary.late_overcharged) == (0, 21, 5)
    assert "Undercharged Late charges over\n21.0 5.0" in sheet_text("r.xlsx", "Summary")


# With no usage each is table A's basic charge. The first is paid ten days late, after the second arose.
JANUARY = bill(paid_date="2017-02-23")
FEBRUARY = bill(usage=0, total=745, paid_date="2017-03-01", **period("2017-01-13", "2017-02-12"))
MARCH = bill(usage=0, total=745, **period("2017-02-13", "2017-03-12"))


@pytest.mark.parametrize(
    ("rows", "outcome"),
    [
        ([JANUARY, FEBRUARY, MARCH | {"carried_late_charge": 20}], ("ok",)),
        (
            [JANUARY, FEBRUARY, MARCH | {"carried_late_charge": 22}],
            ("overcharged", "field:carried_late_charge"),
        ),
        (
            [JANUARY, FEBRUARY, MARCH | {"carried_late_charge": 0}],
            ("undercharged", "field:carried_late_charge"),
        ),
        (
            [bill(paid_date="2017-02-01"), FEBRUARY, MARCH | {"carried_late_charge": 20}],
            ("overcharged", "field:carried_late_charge"),
        ),
        ([bill(), FEBRUARY, MARCH | {"carried_late_charge": 20}], ("unverifiable", "no-payment-data")),
        ([FEBRUARY, MARCH | {"carried_late_charge": 20}], ("unverifiable", "no-payment-data")),
        ([MARCH | {"carried_late_charge": 20}], ("unverifiable", "no-payment-data")),
        ([MARCH | {"carried_late_charge": 0}], ("ok",)),
    ],
)
def test_a_carried_charge_is_checked_against_earlier_bills_in_any_file(tmp_path, rows, outcome):
    files = [write_csv(tmp_path / f"{number}.csv", [row]) for number, row in enumerate(reversed(rows))]
    assert outcomes(reconcile.check(files, **INVENTED)) == [outcome] + [("ok",)] * (len(rows) - 1)


def test_a_wrong_charge_that_is_then_carried_counts_once(check):
    result = check(
        JANUARY | {"late_charge": 25}, FEBRUARY | {"late_charge": 0}, MARCH | {"carried_late_charge": 25}
    )
    assert (result.summary.counts["overcharged"], result.summary.late_overcharged) == (2, 5)


# On the tariff of tests.months a bill is due on the 30th, and its late charge is 225 yen.
def paid(month, *when, **columns):
    return months.row(month, 入金日=months.day(*when or (month, 20)), **columns)


@pytest.mark.parametrize("column", ["支払期限日", "入金日"])
def test_holidays_are_mentioned_only_near_the_deadline(trial, column):
    rows = (months.row(11, customer=n, 遅収加算額=0, **{column: months.day(12, n)}) for n in (1, 15))
    found = list(trial(*rows))
    assert all(row.status != "ok" for row in found)
    assert ["holidays are assumed" in row.message for row in found] == [True, False]


def test_a_late_price_is_before_tax_only_where_the_early_one_is(trial):
    # 7,526 less 684 of tax is 6,842, and 3% more is 7,047.
    rows = (months.row(11, 遅収料金=7047), months.row(11, customer=2, 遅収料金=7047, 税抜金額=6842))
    assert outcomes(trial(*rows)) == [("review", "field:late_price"), ("ok",)]


@pytest.mark.parametrize(("october", "november"), [(225, 0), (0, 225)])
def test_a_payment_on_the_reading_day_may_go_on_either_bill(trial, october, november):
    rows = paid(9, 10, 10), paid(10, 前回遅収加算額=october), paid(11, 前回遅収加算額=november)
    assert trial(*rows).summary.clean


@pytest.mark.parametrize(("carried", "status"), [(225, "overcharged"), (0, "undercharged")])
def test_a_payment_on_the_reading_day_goes_on_just_one_bill(trial, carried, status):
    rows = paid(9, 10, 10), paid(10, 前回遅収加算額=carried), paid(11, 前回遅収加算額=carried)
    assert [row.status for row in trial(*rows)] == ["ok", "ok", status]


@pytest.mark.parametrize("carried", [(0, 450, 0), (0, 225, 225), (225, 0, 225), (225, 225, 0)])
def test_each_payment_on_a_reading_day_chooses_its_own_bill(trial, carried):
    october, november, december = ({"前回遅収加算額": yen} for yen in carried)
    rows = paid(9, 10, 10), paid(10, 11, 10, **october), paid(11, **november), paid(12, **december)
    assert trial(*rows).summary.clean


@pytest.mark.parametrize(
    ("earlier", "status"),
    [
        ([paid(9), paid(10, 11, 5, 契約種別="x")], "unverifiable"),
        ([paid(7), paid(10)], "unverifiable"),
        ([paid(10, 検針区分="開栓")], "overcharged"),
    ],
    ids=["its bill has no price", "months are missing", "the supply is new"],
)
def test_a_carried_charge_is_wrong_only_if_every_bill_that_it_could_be_for_is_known(trial, earlier, status):
    assert list(trial(*earlier, paid(11, 前回遅収加算額=225)))[-1].status == status


@pytest.mark.parametrize(("september", "status"), [((11, 5), "unverifiable"), ((9, 20), "overcharged")])
def test_a_bill_before_the_first_in_the_files_may_have_been_paid_late_with_it(trial, september, status):
    """August's bill may have been paid on 5 November too, unless September's was paid before."""
    rows = paid(9, *september), paid(10, 11, 5), paid(11, 前回遅収加算額=675)
    assert list(trial(*rows))[-1].status == status


def test_no_earlier_bill_is_looked_for_beyond_one_that_was_paid_before_the_last_reading(trial):
    rows = paid(9, 10, 5), paid(10, 11, 5, 前回遅収加算額=225), paid(11, 前回遅収加算額=450)
    assert list(trial(*rows))[-1].status == "overcharged"


def test_nor_beyond_two_bills_of_which_the_first_was_paid_in_time(check):
    rows = bill(paid_date="2017-02-13"), FEBRUARY, MARCH | {"carried_late_charge": 20}
    assert list(check(*rows))[-1].status == "overcharged"
