from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reconcile.core.months import Month
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.tables import dates, values

FULL_WIDTH = str.maketrans({chr(code): chr(code + 0xFEE0) for code in range(0x21, 0x7F)})
FEBRUARY_10 = date(2023, 2, 10)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (text, 8021)
            for text in (
                "8021",
                "８，０２１",
                "¥8,021",
                "￥8,021",
                "\\8,021",
                "8,021円",
                " 8021\xa0",
                "+8021",
                "8021.0",
                "¥8,021-",
                "￥８，０２１．－",
                "金8,021円也",
            )
        ),
        *(
            (text, -500)
            for text in (
                "-500",
                "−500",
                "－500",
                "△500",
                "▲500",
                "(500)",
                "500-",
                "-¥500",
                "¥-500",
                "▲ 500円",
            )
        ),
        *((noisy, 8021) for noisy in (8020.999999999, 8021.000000001, "8020.999999999", Decimal("8021.00"))),
        (1184.97, Decimal("1184.97")),
        (0.1 + 0.2, Decimal("0.3")),
        *((blank, None) for blank in ("", "　", "-", "該当なし")),
    ],
)
def test_amounts(cell, expected):
    assert values.yen(cell) == expected


@pytest.mark.parametrize("cell", ["25m3", "25㎥", "25m³", "２５ｍ３", "25 立方メートル"])
def test_a_unit_never_becomes_a_digit(cell):
    assert values.volume(cell) == 25


@pytest.mark.parametrize(
    "cell",
    [
        "80,21",
        "8.021",
        "8.021,5",
        "1e3",
        "8 021",
        "8021kg",
        "25m3",
        "約8000",
        "8千円",
        "-¥8,021-",
        "--5",
        "(5",
        "10²",
        "①",
        "٣",
        "0,500",
        True,
        FEBRUARY_10,
        float("nan"),
        1e30,
    ],
)
def test_amounts_that_are_refused(cell):
    with pytest.raises(values.Refusal):
        values.yen(cell)


@pytest.mark.parametrize(
    "cell",
    [
        *(
            FEBRUARY_10,
            datetime(2023, 2, 10, 23, 59),
            44967,
            44967.5,
            "44967",
            20230210,
            20230210.0,
            "20230210",
        ),
        *(
            "2023-02-10",
            "2023/2/10",
            "2023.2.10",
            "2023年2月10日",
            "２０２３年２月１０日",
            "2023年 2月10日(金)",
            "2023/2/10 9:05",
        ),
        *(
            "2023-02-10T09:05:00+09:00",
            "令和5年2月10日",
            "R5.2.10",
            "r05/02/10",
            "Ｒ５．２．１０",
            "㋿5年2月10日",
            "R050210",
            "10-Feb-2023",
            "February 10, 2023",
        ),
    ],
)
def test_dates(cell):
    assert dates.day(cell) == FEBRUARY_10


def test_eras_and_date_systems():
    assert dates.day("令和元年5月1日") == dates.day("H31.5.1") == date(2019, 5, 1)
    assert dates.day("H20/4/1") == dates.day("平成20.4.1") == date(2008, 4, 1)
    assert dates.day(42735, date1904=True) == date(2021, 1, 1)


@pytest.mark.parametrize(
    "cell",
    [
        "5.2.10",
        "05/02/10",
        "10/02/2023",
        "23/2/10",
        "230210",
        230210,
        "50210",
        "2023/2/30",
        "令和元年4月30日",
        "H35.1.1",
        "2/10",
        52,
        True,
        "2023-02-10T20:00:00Z",
    ],
)
def test_dates_that_are_refused(cell):
    with pytest.raises(values.Refusal):
        dates.day(cell)


@pytest.mark.parametrize(
    "cell", ["2023-02", "2023/2", "2023年2月分", "R5.2", 202302, "202302", date(2023, 2, 1), 44958]
)
def test_months(cell):
    assert dates.month(cell) == Month(2023, 2)


@pytest.mark.parametrize(
    "cell",
    [f"2022年12月25日{mark}2023年1月24日" for mark in "～〜~-"]
    + ["2022/12/25 ~ 1/24", "2022-12-25 - 2023-01-24"],
)
def test_periods(cell):
    assert dates.span(cell) == (date(2022, 12, 25), date(2023, 1, 24))


@pytest.mark.parametrize("word", ["閉栓", " 閉　栓 ", "解約", "Closing"])
def test_kinds_in_their_usual_spellings(word):
    assert EXPORT.by_key["period_kind"].parse(word) == "closing"


def test_an_unknown_word_is_refused_with_the_nearest():
    with pytest.raises(values.Refusal) as refusal:
        EXPORT.by_key["period_kind"].parse("開詮")
    assert "Did you mean 開" in refusal.value.message.text("en")


@given(
    st.decimals(-(10**9), 10**9, places=2),
    st.sampled_from(["{:f}", "{:,f}"]),
    st.sampled_from(["{}", "¥{}", "\\{}", "{}円", " {} "]),
    st.sampled_from(["-{}", "△{}", "▲{}", "−{}", "({})"]),
    st.booleans(),
)
def test_any_spelling_of_an_amount_gives_that_amount(amount, digits, unit, negative, wide):
    text = unit.format(digits.format(abs(amount)))
    text = negative.format(text) if amount < 0 else text
    assert values.yen(text.translate(FULL_WIDTH) if wide else text) == amount
    assert values.yen(float(amount)) == amount


@given(st.text("0123456789０５,.-−△()¥円m3³ e+", max_size=9))
def test_any_text_gives_its_own_digits_or_a_refusal(text):
    try:
        amount = values.yen(text)
    except values.Refusal:
        return
    digits = "".join(char for char in text.translate({0xFF10: "0", 0xFF15: "5"}) if char in "0123456789.")
    assert (amount is None and not digits) or abs(abs(amount) - Decimal(digits)) < Decimal("1e-6")
    assert not amount or (amount < 0) == any(sign in text for sign in "-−△(")


SPELLINGS = [
    "{y}-{m:02}-{d:02}",
    "{y}/{m}/{d}",
    "{y}{m:02}{d:02}",
    "{y}年{m}月{d}日",
    "{e}{n}.{m}.{d}",
    "{era}{n}年{m}月{d}日 10:30",
]


@given(st.dates(date(1990, 1, 1), date(2060, 12, 31)), st.sampled_from(SPELLINGS), st.booleans())
def test_any_spelling_of_a_date_gives_that_date(day, spelling, wide):
    era, letter, before = ("令和", "R", 2018) if day >= date(2019, 5, 1) else ("平成", "H", 1988)
    text = spelling.format(y=day.year, m=day.month, d=day.day, era=era, e=letter, n=day.year - before)
    assert dates.day(text.translate(FULL_WIDTH) if wide else text) == day
    assert dates.day((day - date(1904, 1, 1)) / timedelta(1), date1904=True) == day


@given(st.integers(1, 31), st.integers(1, 31), st.integers(0, 2100), st.sampled_from("/.-"))
def test_the_order_of_day_and_month_is_never_guessed(first, second, year, mark):
    with pytest.raises(values.Refusal):
        dates.day(f"{first}{mark}{second}{mark}{year}")


@given(
    st.one_of(
        st.text("0123456789/-.年月日RH元~: T", max_size=22),
        st.floats(),
        st.integers(),
        st.times(),
        st.datetimes(),
    )
)
def test_every_parser_gives_a_value_or_a_refusal(cell):
    for column in EXPORT.columns:
        try:
            value = column.parse(cell)
        except values.Refusal as refusal:
            assert refusal.message.text("ja")
        else:
            assert not isinstance(value, float | datetime)


@pytest.mark.parametrize(
    ("parse", "cell", "shown"),
    [
        (values.unit_price, "136.245", "136.245"),
        (values.unit_price, "136.000000", "136.000000"),
        (values.unit_price, "136.0", "136"),
        (values.percent, "0.2", "0.2"),
        (values.percent, "0.03%", "0.03"),
        (values.identifier, "０１２", "012"),
        (values.identifier, "該当なし", "None"),
        (values.flag, "-", "None"),
        (dates.month_number, "10月分", "10"),
        (dates.year_of, "1900", "None"),
    ],
)
def test_a_value_at_the_edge_of_its_kind(parse, cell, shown):
    assert str(parse(cell)) == shown


@pytest.mark.parametrize(
    ("parse", "cell"),
    [
        (values.days, "30.5"),
        (values.yen, 1e12),
        (values.percent, "0.03"),
        (values.identifier, True),
        (values.identifier, float("nan")),
        (dates.day, "H0.5.1"),
        (dates.day, "1949/12/31"),
        (dates.month, "R0.5"),
        (dates.month, 202302.5),
    ],
)
def test_a_value_just_beyond_its_kind_is_refused(parse, cell):
    with pytest.raises(values.Refusal):
        parse(cell)


def test_only_a_float_too_long_for_excel_has_lost_digits():
    cells = (1e15, 1e15 - 1, 10**15)
    assert [type(values.identifier(cell)) is values.DamagedId for cell in cells] == [True, False, False]


def test_a_span_takes_its_missing_year_from_its_other_end():
    assert dates.span("12/11～2023/1/10") == (date(2022, 12, 11), date(2023, 1, 10))
    assert dates.span("2023/2/1～2/28") == (date(2023, 2, 1), date(2023, 2, 28))
