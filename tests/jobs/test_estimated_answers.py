"""Quotes and comparisons on estimates, what statistics change, and a folder's rates. Figures are invented
unless the tariff is a shipped one."""

from pathlib import Path

import pytest

import reconcile
from reconcile.cli import main
from reconcile.jobs.desk import drops
from reconcile.jobs.requests import Caller
from reconcile.web.views import preview
from reconcile.web.worker import Context
from tests.intake.test_downloads import LNG, estat
from tests.support import bill, period, tariff_text, write_csv

FORMULA = "[fuel]\nweights = { lng = 1 }\nbase_price = 70000\ncoefficient = 0.08\n"
JUNE = ("2031-05-11", "2031-06-10")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("tariffs", "prices"):
        Path(name).mkdir()
    Path("reconcile.toml").write_text("format = 1\ntariffs = ['tariffs']\nprices = ['prices']\n")
    Path("tariffs/own.toml").write_text(tariff_text(more=FORMULA), encoding="utf-8")
    return tmp_path


def test_an_estimated_month_is_quoted_with_its_range(folder, capsys):
    estat(Path("prices/estat.csv"), 2031, 1, {"271111000": LNG})
    found = reconcile.quote("test", *JUNE, 100, folder=".", lang="en")
    # 80,000 ± 300 a tonne: 0.08 x (100 ± 3) x 1.1 = 8.80, 8.53 and 9.06 on 200 yen a m3.
    assert (found.estimated, found.total, found.low, found.high) == (True, 21_880, 21_853, 21_906)
    assert "trade statistics" in found.remarks[0]
    assert main(["quote", "test", "--from", JUNE[0], "--to", JUNE[1], "--usage", "100", "--lang", "en"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith("[Estimate] About 21,880 yen")
    write_csv("prices/published.csv", [{"from": "2031-01", "to": "2031-03", "lng": 80_000}])
    proved = reconcile.quote("test", *JUNE, 100, folder=".")
    assert (proved.estimated, proved.total, proved.cautions) == (False, 21_880, ())


def test_a_month_that_its_change_proves_is_quoted_as_proved(folder):
    write_csv("prices/published.csv", [{"from": "2031-01", "to": "2031-03", "lng": 80_000}])
    write_csv("prices/july.csv", [{"事業者": "架空ガス", "検針月": "2031-07", "前月比": "2.31"}])
    found = reconcile.quote("test", "2031-06-11", "2031-07-10", 100, folder=".")
    assert (found.estimated, found.total) == (False, 21_880 + 231)


def test_every_month_of_a_shipped_tariff_that_has_a_figure_is_quoted():
    months = [f"{year}-{month:02}" for year in (2024, 2025, 2026) for month in range(1, 13)][11:35]
    quotes = [reconcile.quote("tokyo-general", f"{month}-01", f"{month}-28", 30) for month in months]
    assert all(bool(found.cautions) == found.estimated for found in quotes)
    # The published 176.09 yen a m3 of November 2026, which is known at second hand: 1,206 + 5,282.
    assert (quotes[-1].total, quotes[-1].estimated) == (6488, True)


@pytest.mark.parametrize(
    ("given", "idle"),
    [
        ({"options": "床暖房"}, "床暖房"),
        ({"direct_debit": True}, "口座振替"),
        ({"quantities": {"台数": 2}}, "台数"),
        ({"contract_max": 5}, "契約最大使用量"),
        ({"utility_caused": True}, "当社都合"),
        ({"assume": {"split-table": "thirty"}}, "split-table"),
        ({"meters": 2}, None),
        ({"meters": 1}, None),
        ({"obligation_date": "2031-07-01"}, None),
    ],
)
def test_what_has_no_effect_is_said_to_have_none(folder, given, idle):
    write_csv("prices/published.csv", [{"from": "2031-01", "to": "2031-03", "lng": 80_000}])
    cautions = reconcile.quote("test", *JUNE, 100, folder=".", lang="ja", **given).cautions
    assert [idle in said and "影響しません" in said for said in cautions] == ([True] if idle else [])


def test_a_comparison_that_left_bills_out_does_not_say_zero_yen(folder):
    write_csv("prices/published.csv", [{"from": "2031-01", "to": "2031-03", "lng": 80_000}])
    june = bill(tariff="test", **period(*JUNE), usage=100, total=21_880)
    july = june | period("2031-06-11", "2031-07-10")
    Path("nil.csv").touch()

    def headlines(rows, *more):
        exports = [write_csv("bills.csv", rows), *more]
        found = reconcile.compare(exports, with_="@2030-01-01", tariffs="tariffs", prices="prices", lang="en")
        return " ".join(found.headlines)

    assert " 0 yen" in headlines([june])
    assert " 0 yen" not in headlines([june], "nil.csv")
    assert " 0 yen" not in (partial := headlines([june, july])) and "leaves out 1 bill" in partial


def test_an_earlier_edition_is_priced_by_its_formula_where_the_adjustment_is_the_later_ones(folder):
    later = tariff_text(effective="2031-04-01", more="[fuel]\npublished = true\n")
    Path("tariffs/later.toml").write_text(later, encoding="utf-8")
    estat(Path("prices/estat.csv"), 2031, 1, {"271111000": LNG})
    write_csv("prices/june.csv", [{"tariff": "test", "reading_month": "2031-06", "adjustment": 10}])
    bills = write_csv("bills.csv", [bill(tariff="test", **period(*JUNE), usage=100, total=22_000)])
    found = reconcile.compare(bills, with_="@2030-01-01", tariffs="tariffs", prices="prices", lang="en")
    assert [line.estimated_alternative for line in found] == [21_880]
    assert found.headlines[0].startswith("[Estimate]") and "by 120 yen" in found.headlines[0]


def test_dropped_statistics_say_what_they_changed(folder):
    def dropped(name, months):
        file = estat(folder / name, 2031, 1, {"271111000": months})
        page, proposal = Context(Caller("en")), drops.drop(folder, [file]).proposal
        preview.save(page, proposal, shown := preview.preview(page, proposal))
        return shown.said[0].text("en")

    assert "2031-01 to 2031-03 (usually the bills of 2031-06) added [LNG 80,000" in dropped("a.csv", LNG)
    assert "changed nothing" in dropped("again.csv", LNG[::-1])
    later = dropped("b.csv", [*LNG, (2000, 180_000)])
    assert "1 window(s): 2031-02 to 2031-04 (usually the bills of 2031-07) added [LNG 100,000" in later
    bills = write_csv("bills.csv", [bill(tariff="test", **period(*JUNE))])
    notices = reconcile.check(bills, folder=".", lang="en").summary.notices
    assert any("bills of 2031-06 to 2031-07" in said for said in notices)


def test_validate_takes_the_folders_prices_and_tariffs(folder, tmp_path_factory):
    example = (
        f'[[examples]]\nsource = "Invented"\nfrom = {JUNE[0]}\nto = {JUNE[1]}\nusage = 100\ntotal = 21880\n'
    )
    revised = tmp_path_factory.mktemp("elsewhere") / "revised.toml"
    revised.write_text(tariff_text(more=FORMULA + example), encoding="utf-8")
    Path("tariffs/other.toml").write_text(tariff_text(id='"other"', name='"別契約"'), encoding="utf-8")
    write_csv("prices/other.csv", [{"tariff": "other", "reading_month": "2031-06", "adjustment": 1}])
    write_csv("prices/published.csv", [{"from": "2031-01", "to": "2031-03", "lng": 80_000}])
    assert main(["tariffs", "validate", str(revised)]) == 0
    assert main(["tariffs", "validate", str(revised), "--no-settings"]) == 2
