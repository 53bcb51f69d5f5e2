"""Months under a blank header, and years down the side. The sites and figures are invented."""

import pytest

from tests.intake.sheets import Read

GAS = "ガス会社: 試験ガス;"
KEYS = "billing_month usage total"
FISCAL = "2025-12 10 2100; 2026-12 30 4100; 2026-01 20 3100; 2027-01 40 5100"


def bills(sheet, keys=KEYS):
    read = Read(GAS + sheet)
    assert not any(left.suspects for left in read.file.left_out)
    return read.values(keys)


@pytest.mark.parametrize(
    "sheet",
    [
        ",使用量,料金;2025.12,10,2100;2026.1,20,3100",
        ",使用量,料金;2025-12-01,10,2100;2026-01-01,20,3100;合計,30,5200",
        ",,使用量,ガス料金;1,R7.12,10,2100;2,R8.1,20,3100",
        "2025年度;,使用量,料金;12月,10,2100;1月,20,3100",
        "令和7年度,使用量,料金;12月,10,2100;1月,20,3100",
        ",,使用量,料金;2025年,12月,10,2100;2026年,1月,20,3100",
        ",月,使用量,料金;令和7年度,12月,10,2100;,1月,20,3100",
    ],
)
def test_months_need_no_header(sheet):
    assert bills(sheet) == "2025-12 10 2100; 2026-01 20 3100"


@pytest.mark.parametrize(
    "sheet",
    [
        "2025年度;,使用量,料金;1,10,2100;2,20,3100",
        ",使用量,料金;2025-12-14,10,2100;2026-01-15,20,3100",
        ",,使用量,料金;2025.12,2026.1,10,2100",
        "支払月,使用量,料金;2025.12,10,2100",
    ],
)
def test_numbers_days_and_other_months_are_not_taken_for_them(sheet):
    assert Read(GAS + sheet).values(KEYS) == ""


PAIRS = "{0},項目,12月,1月;{1},使用量,10,20;,ガス料金,2100,3100;{2},使用量,30,40;,ガス料金,4100,5100"


@pytest.mark.parametrize(
    "sheet",
    [
        PAIRS.format("", "2025年度", "2026年度"),
        PAIRS.format("年度", "2025", "2026"),
        PAIRS.format("年度", "R7", "R8"),
        PAIRS.format("区分", "令和７年度(2025年度)", "FY2026"),
        "2026年度;" + PAIRS.format("", "令和7年度", "令和8年度") + ";前年比,使用量,3,2;,ガス料金,195,165",
        ",12月,,1月,;,使用量,料金,使用量,料金;2025年度,10,2100,20,3100;2026年度,30,4100,40,5100",
        ",使用量,,ガス料金,;,12月,1月,12月,1月;2025年度,10,20,2100,3100;2026年度,30,40,4100,5100",
        "項目,年度,12月,1月;使用量,2025,10,20;,2026,30,40;ガス料金,2026,4100,5100;,2025,2100,3100",
        "項目,12月,1月;【2025年度】;使用量,10,20;ガス料金,2100,3100;2026年度;使用量,30,40;ガス料金,4100,5100",
        "使用量,12月,1月;R7年度,10,20;R8年度,30,40;;ガス料金,12月,1月;R7年度,2100,3100;R8年度,4100,5100",
        "■使用量;年度,12月,1月;2025,10,20;2026,30,40;■ガス料金;年度,12月,1月;2025,2100,3100;2026,4100,5100",
    ],
)
def test_each_row_has_its_own_year(sheet):
    assert bills(sheet) == FISCAL


def test_a_year_in_the_corner_is_its_tables():
    sheet = ",2025年度,12月,1月;,使用量,10,20;,ガス料金,2100,3100"
    assert bills(sheet) == "2025-12 10 2100; 2026-01 20 3100"
    assert bills(sheet.replace(";,", ";")[1:]) == "2025-12 10 2100; 2026-01 20 3100"


def test_a_site_is_given_once_for_its_years_and_lends_none_to_the_next():
    sheet = (
        "店舗名,年,項目,4月,5月;一号店,2025,使用量,10,11;,,ガス料金,2100,2200;,2026,使用量,30,31;"
        ",,ガス料金,4100,4200;二号店,,使用量,50,51;,,ガス料金,6100,6200"
    )
    april = bills(sheet, "site billing_month total").split("; ")[:3]
    assert april == ["一号店 2025-04 2100", "一号店 2026-04 4100", "二号店 ? 6100"]


def test_a_year_that_cannot_be_read_or_does_not_fit_is_not_guessed():
    assert bills(PAIRS.format("年度", "2025", "20026"), "billing_month") == "2025-12; ?; 2026-01; ?"
    assert bills(PAIRS.format("年度", "2025", "2026上期"), "billing_month") == "2025-12; ?; 2026-01; ?"
    sheet = PAIRS.format("", "2025年度", "2026年度").replace("12月,1月", "3月,4月")
    assert bills(sheet, "billing_month") == "?; ?; ?; ?"


def test_the_year_in_which_a_site_opened_is_not_its_bills():
    sheet = "2026年度;店舗名,開店年,項目,4月,5月;一号店,2015年,使用量,10,11;,,ガス料金,2100,2200"
    assert bills(sheet, "billing_month") == "2026-04; 2026-05"


def test_blocks_are_joined_by_site_and_a_third_is_not_taken_for_gas():
    sheet = (
        "2026年度;使用量,4月,5月;一号店,10,11;二号店,20,21;ガス料金,4月,5月;二号店,3100,3200;一号店,2100,2200"
    )
    read = Read(GAS + sheet + ";電気料金,4月,5月;一号店,9100,9200")
    assert read.values("site usage total") == "一号店 10 2100; 二号店 20 3100; 一号店 11 2200; 二号店 21 3200"
    assert read.left.endswith(" 10")


@pytest.mark.parametrize("stored", [str, float])
def test_an_october_that_lost_its_zero_is_told_by_its_neighbours(stored, monkeypatch):
    monkeypatch.setattr("tests.intake.sheets._cell", lambda text: stored(text) if "." in text else text)

    def months(cells):
        return bills(",使用量,料金;" + ";".join(f"{cell},10,2100" for cell in cells.split()), "billing_month")

    assert months("2024.9 2024.1 2024.11 2024.12 2025.1") == "2024-09; 2024-10; 2024-11; 2024-12; 2025-01"
    assert months("2024.9 2024.1 2024.2") == f"2024-09; {'?' if stored is float else '2024-01'}; 2024-02"
