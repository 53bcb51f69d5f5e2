"""The trade statistics as they are downloaded. The figures are invented."""

import shutil
from datetime import date

import openpyxl
import pytest

import reconcile
from devtools.prices import add_estimates
from reconcile.core.months import Month
from reconcile.intake.prices.files import load_prices
from reconcile.tariff.catalogue import Catalogue
from tests.support import ROOT, bill, period, read_csv, write_csv

MONTHS = "Jan Feb Mar {} May Jun Jul Aug Sep Oct Nov Dec"
# Tonnes and thousands of yen. Over the three, 80,000 a tonne; the mean of the months' prices is 90,000.
LNG = [(3000, 180_000), (1000, 90_000), (1000, 130_000)]
VOUCHED = {"statistics": "vouched"}


def estat(path, year, first, series, april="Apr", direction=2):
    parts = ("Quantity1", "Quantity2", "Value")
    columns = [f"{part}-{month}" for month in ("Year", *MONTHS.format(april).split()) for part in parts]
    lines = [",".join(["Exp or Imp", "Year", "HS", "Unit1", "Unit2", *columns])]
    for code, months in series.items():
        filled = [(0, 0)] * first + months + [(0, 0)] * (13 - first - len(months))
        lines.append(f"{direction},{year},'{code}',  ,MT," + ",".join(f"0,{t},{y}" for t, y in filled))
    path.write_text("\r\n".join(lines) + "\r\n", encoding="ascii", newline="")
    return path


def customs(path, rows, title="《世界》 【月別】 （輸入）"):
    head = [
        title,
        "WORLD Monthly Data (Import)",
        "報道発表品目名,液化石油ガス,,液化天然ガス,",
        "概況品名,ＬＰＧ,,ＬＮＧ,",
    ]
    head += [
        "概況品コード,'3050101',,'3050103',",
        "Years/Months,数量,金額,数量,金額",
        ",(単位：MT),(千円),(単位：MT),(千円)",
    ]
    path.write_bytes("\r\n".join([*head, *rows, "2031/12,-,-,-,-"]).encode("cp932"))
    return path


def window(year, month, *paths):
    return load_prices(paths, Catalogue(()))[0].windows.get(Month(year, month))


@pytest.mark.parametrize("april", ["Apr", "Apl"])
def test_estats_codes_add_up_to_each_fuel(tmp_path, april):
    series = {
        "271111000": LNG,
        "271112000": [(100, 9000)] * 3,
        "271113010": [(10, 1100)] * 3,
        "271113020": [(30, 3900)] * 3,
        "271114020": [(5, 500)] * 3,
        "271119010": [(5, 500)] * 3,
        "271119020": [(1, 9999)] * 3,
    }
    found = window(2031, 3, estat(tmp_path / "e.csv", 2031, 3, series, april))
    assert found.prices == {"lng": 80_000, "lpg": 100_000, "propane": 90_000, "butane": 125_000}
    assert set(found.allowances.values()) == {300}


def test_each_window_comes_from_the_file_of_its_own_month(tmp_path):
    may = estat(tmp_path / "may.csv", 2031, 3, {"271111000": LNG})
    june = estat(tmp_path / "june.csv", 2031, 3, {"271111000": [(3000, 185_000), *LNG[1:], (1000, 80_000)]})
    assert (window(2031, 3, june, may).prices, window(2031, 3, june, may).allowances) == (
        {"lng": 80_000},
        {"lng": 300},
    )
    assert (window(2031, 3, june).prices, window(2031, 3, june).allowances) == (
        {"lng": 81_000},
        {"lng": 1200},
    )


def test_a_window_across_new_year_takes_two_files(tmp_path):
    january = estat(tmp_path / "jan.csv", 2032, 1, {"271111000": LNG[2:]})
    assert "December's file" in load_prices([january], Catalogue(()))[2][0].text("en")
    december = estat(tmp_path / "dec.csv", 2031, 11, {"271111000": LNG[:2]})
    assert window(2031, 11, january, december).prices == {"lng": 80_000}


def test_customs_file_also_after_excel_has_saved_it(tmp_path):
    path = customs(
        tmp_path / "d61ma.csv", [f"2031/0{m},10 ,700 ,{t} ,{y} " for m, (t, y) in enumerate(LNG, 7)]
    )
    book = openpyxl.Workbook()
    for row in [line.split(",") for line in path.read_text("cp932").splitlines()][:7]:
        book.active.append(row)
    for month, figures in enumerate(LNG, 7):
        book.active.append([date(2031, month, 1), 10, 700, *figures])
    book.save(tmp_path / "d61ma.xlsx")
    for file in (path, tmp_path / "d61ma.xlsx"):
        found = window(2031, 7, file)
        assert (found.prices, found.allowances) == (
            {"lng": 80_000, "lpg": 70_000},
            {"lng": 1200, "lpg": 1200},
        )
        assert window(2031, 8, file) is None


def test_a_download_outranks_an_estimate_but_never_a_published_price(tmp_path):
    """For 2025-07 to 09, LNG is published as 84,050, and LPG is estimated."""
    path = customs(tmp_path / "d.csv", [f"2025/0{m},10 ,700 ,{t} ,{y} " for m, (t, y) in enumerate(LNG, 7)])
    found = window(2025, 7, path)
    assert (found.prices, found.allowances) == ({"lng": 84_050, "lpg": 70_000}, {"lpg": 1200})


def test_a_download_proves_nothing_until_it_is_vouched_for(one, tariff, tmp_path):
    """1,000 + 10 x (200 + 0.08 x 300 x 1.1)."""
    folder = tariff(more="[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.08")
    estat(folder / "estat.csv", 2031, 3, {"271111000": LNG})
    row = bill(tariff="test", usage=10, total=3264, **period("2031-07-11", "2031-08-10"))
    found = one(row, tariffs=folder, prices=folder)
    assert (found.status, found.expected_total) == ("unverifiable", None) and "no-prices" in found.codes
    assert one(row, tariffs=folder, prices=folder, assume=VOUCHED).status == "ok"
    own = write_csv(tmp_path / "own.csv", [{"tariff": "test", "reading_month": "2031-08", "adjustment": 20}])
    assert one(row, tariffs=folder, prices=[folder, own], assume=VOUCHED).expected_total == 3200


@pytest.mark.parametrize(
    ("write", "says"),
    [
        (lambda path: estat(path, 2031, 3, {"271111000": LNG}, direction=1), "no imports of LNG"),
        (lambda path: estat(path, 2031, 3, {"010121000": LNG}), "no imports of LNG"),
        (lambda path: estat(path, 2031, 3, {"271111000": [("x", 1), *LNG]}), "P2 cannot be read"),
        (lambda path: estat(path, 2031, 3, {"271111000": [(1000, 80)] * 3}), "80 yen a tonne"),
        (lambda path: customs(path, ["2031/07,1 ,70 ,1 ,80 "], "《世界》 （輸出）"), "no imports of LNG"),
    ],
)
def test_the_wrong_download_is_refused(check, tmp_path, write, says):
    with pytest.raises(reconcile.ReconcileError, match=says):
        check(bill(), prices=write(tmp_path / "d.csv"))


def test_bringing_the_shipped_data_up_to_date_only_adds(tmp_path):
    folder = shutil.copytree(ROOT / "tariffs" / "data", tmp_path / "data")
    old, new = (estat(tmp_path / f"{year}.csv", year, 3, {"271111000": LNG}) for year in (2024, 2031))
    assert add_estimates("https://example.invalid/", [old, new], folder, date(2031, 7, 1)) == 1
    added = read_csv(folder / "estimated-prices.csv")[-1]
    assert [added[key] for key in ("from", "to", "lng", "allowance")] == [
        "2031-03",
        "2031-05",
        "80000",
        "300",
    ]
    assert "updated = 2031-07-01" in (folder / "updated.toml").read_text("utf-8")


def test_decembers_file_counts_as_revised(tmp_path):
    december = estat(tmp_path / "dec.csv", 2031, 10, {"271111000": LNG})
    assert window(2031, 10, december).allowances == {"lng": 1200}
