"""The shipped tariffs and prices: what they prove, what they only estimate, and how they are found."""

import shutil
from datetime import date
from decimal import Decimal

import pytest

from reconcile.core.months import Month
from reconcile.core.usage import Period
from reconcile.intake.prices.files import load_prices
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.intake.tariffs.shipped import INDEX, ShippedTariffs, index_text
from reconcile.jobs.inputs import load_rates
from reconcile.jobs.requests import Sources
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.catalogue import Catalogue, TariffRef
from tests.support import ROOT, period, sheet_text, tariff_text, write_csv

SHIPPED = ROOT / "tariffs"


def ruling(tariff, year, month, **given):
    library = load_rates(Sources(**{key: (path,) for key, path in given.items()})).library
    start = Month(year, month).shift(-1)
    return library.ruling(TariffRef(tariff), Period(date(*start, 11), date(year, month, 10)), None)


def lacks(found):
    return [missing.message.key.partition(".")[2] for missing in found.missing]


def unit_price(found, table=1):
    side = found.pricing.side
    return rate_steps(side, side.tables[table], "").unit.amount


def tokyo(total, start="2026-02-11", end="2026-03-10", **more):
    """March 2026, with the published adjustment of 5.61: 1,056 + 136.07 x 30 = 5,138."""
    return (
        {"utility": "東京ガス", "tariff": "一般料金(東京地区等)", "usage": 30, "total": total}
        | period(start, end)
        | more
    )


def test_every_month_from_2016_has_lng_and_lpg():
    windows = load_prices([], Catalogue(()))[0].windows
    for step in range(Month(2027, 1).since(Month(2016, 1)) + 1):
        assert {"lng", "lpg"} <= set(windows[Month(2016, 1).shift(step - 5)].prices)
    assert (windows[Month(2020, 1)].prices["lpg"], windows[Month(2020, 1)].allowances) == (
        51_340,
        {"lpg": 1200},
    )


@pytest.mark.parametrize(
    "name", ["prices.csv", "estimated-prices.csv", "subsidy.csv", "estimated-subsidy.csv"]
)
def test_the_shipped_data_passes_what_a_users_must_and_agrees_with_itself(name):
    assert load_prices([SHIPPED / "data" / name], Catalogue(()))[2] == []


def test_the_index_is_up_to_date():
    assert (SHIPPED / INDEX).read_text("utf-8") == index_text(SHIPPED), "run: python -m devtools.index"


def test_published_prices_in_an_attested_month_prove_a_bill(check):
    rows = check(tokyo(5138), tokyo(5238), prices=None)
    assert [(row.status, row.difference) for row in rows] == [("ok", 0), ("overcharged", 100)]


@pytest.mark.parametrize(
    ("tariff", "month", "lacking"),
    [
        ("tokyo-general", (2025, 12), ["estimated-prices"]),
        ("tokyo-general", (2018, 6), ["estimated-prices", "never-attested"]),
        ("sala-general", (2025, 12), ["never-attested"]),
        ("osaka-general", (2022, 12), ["unattested"]),
        ("tokyo-general", (2026, 9), ["estimated-prices", "estimated-subsidy"]),
        ("tokyo-general", (2026, 11), ["estimated-adjustment"]),
        ("toho-general", (2026, 3), ["unattested"]),
        ("osaka-general", (2026, 3), ["subsidy-in-price", "unattested"]),
    ],
)
def test_an_estimate_is_priced_but_proves_nothing(one, tariff, month, lacking):
    found = ruling(tariff, *month)
    assert found.estimated and lacks(found) == lacking
    total = int(found.pricing.side.tables[1].basic + 30 * unit_price(found))
    for billed in (total, total + 1000):
        dates = period(found.period.start, found.period.end)
        row = one({"tariff": tariff, "usage": 30, "total": billed} | dates, prices=None)
        assert row.status in ("unverifiable", "review") and row.expected_total is None


@pytest.mark.parametrize(
    ("tariff", "month"),
    [("tokyo-general", (2026, 12)), ("toho-general", (2031, 1)), ("hokuden-au-general", (2024, 1))],
)
def test_what_lacks_more_than_certainty_is_not_estimated(tariff, month):
    found = ruling(tariff, *month)
    assert not found.estimated and found.pricing.side.prices is None


@pytest.mark.parametrize(
    ("utility", "month", "usage", "total", "status"),
    [
        # 1,056 + (130.46 + 30.82) x 30, on the published window, and not on the same figure at second hand.
        ("東京ガス(東京地区)", "2025-07", 30, 5894, "ok"),
        # 1,056 + (130.46 + 24.68) x 30, at second hand.
        ("東京ガス(東京地区)", "2025-11", 30, 5710, "plausible"),
        ("サーラエナジー", "2025-09", 30, 7418, "ok"),  # 1,119.80 + 209.94 x 30
        ("サーラエナジー", "2025-12", 10, 3173, "plausible"),  # 902 + 227.10 x 10
        ("館林ガス", "2025-11", 30, 6548, "ok"),  # 918.50 + 187.66 x 30
        ("滝川ガス", "2025-11", 5, 4478, "ok"),  # 1,171 + 580.17 x 5 is 4,071, and its tax 407
        ("滝川ガス", "2025-10", 5, 4489, "plausible"),
        ("大阪ガス", "2022-12", 30, 7063, "plausible"),  # the model bill, under a derived cap
    ],
)
def test_only_what_is_first_hand_proves(one, utility, month, usage, total, status):
    row = one(
        {"utility": utility, "tariff": "一般料金", "年月": month, "usage": usage, "total": total}, prices=None
    )
    assert ("plausible" if "plausible" in row.codes else row.status) == status


def test_a_change_on_a_month_at_second_hand_proves_nothing(check):
    change = write_csv(
        "a.csv", [{"tariff": "sala-general", "検針月": m, "前月比": 1} for m in ("2025-02", "2025-10")]
    )
    row = {"tariff": "sala-general", "usage": 10}
    rows = check(
        row | {"年月": "2025-02", "total": 3256}, row | {"年月": "2025-10", "total": 3110}, prices=change
    )
    assert [row.status for row in rows] == ["unverifiable", "ok"]


@pytest.mark.parametrize(
    ("month", "adjustment"), [((2025, 1), "31.09"), ((2025, 11), "24.68"), ((2026, 2), "4.54")]
)
def test_an_adjustment_at_second_hand_is_the_likeliest_of_those_allowed(month, adjustment):
    found = ruling("tokyo-general", *month)
    assert unit_price(found) == Decimal("130.46") + Decimal(adjustment)
    assert found.estimated and found.pricing.side.prices.allowances


def test_a_cap_may_end():
    caps = [ruling("osaka-general", 2023, month).pricing.side.cap for month in (1, 2)]
    assert caps == [127_600, None]


def test_an_estimate_of_another_fuel_does_not_taint_a_published_window(tmp_path):
    """The window 2023-12 to 2024-02 has published LNG and propane, and estimated LPG."""
    fuel = "[fuel]\nweights = {{ lng = 0.9, {} = 0.1 }}\nbase_price = 50000\ncoefficient = 0.08"
    for name, estimated in (("propane", False), ("lpg", True)):
        (tmp_path / "t.toml").write_text(tariff_text(more=fuel.format(name)), encoding="utf-8")
        found = ruling("test", 2024, 5, tariffs=tmp_path / "t.toml")
        assert (found.estimated, bool(found.pricing.side.prices.allowances)) == (estimated, estimated)


def test_a_subsidy_given_through_the_lng_price_moves_in_the_formulas_steps():
    """For August 2025 the utility showed LNG at 79,160, with a subsidy of 8 yen."""
    found = ruling("osaka-general", 2025, 8)
    window = found.pricing.side.prices
    assert found.pricing.side.subsidy is None and abs(window.prices["lng"] - 79_160) <= 110
    steps = round((unit_price(found) - Decimal("144.52")) / Decimal("0.0891"))
    assert 0 <= Decimal("144.52") + steps * Decimal("0.0891") - unit_price(found) < Decimal("0.01")


def test_a_users_figures_outrank_estimates(tmp_path):
    prices = write_csv(tmp_path / "p.csv", [{"from": "2025-07", "to": "2025-09", "lng": 84050, "lpg": 79000}])
    adjustment = write_csv(
        tmp_path / "a.csv", [{"tariff": "tokyo-general", "検針月": "2026-11", "調整額": 20, "支援込み": "有"}]
    )
    subsidy = write_csv(tmp_path / "s.csv", [{"reading_month": "2026-09", "yen_per_m3": 18}])
    assert not ruling("tokyo-general", 2025, 12, prices=prices).missing
    assert not (found := ruling("tokyo-general", 2026, 11, prices=adjustment)).missing
    assert unit_price(found) == Decimal("175.96")
    assert lacks(ruling("tokyo-general", 2026, 9, prices=subsidy)) == ["estimated-prices"]


def test_a_notice_proves_a_month_that_is_not_attested(one, tmp_path):
    row = {
        "事業者": "東邦瓦斯株式会社",
        "契約": "一般料金",
        "検針月": "2026-09",
        "基本料金": 1500,
        "単位料金": 170,
    }
    bill = {"utility": "東邦ガス", "tariff": "一般料金", "usage": 30, "total": 6600} | period(
        "2026-08-11", "2026-09-10"
    )
    assert one(bill, tariffs=write_csv(tmp_path / "n.csv", [row]), prices=None).status == "ok"


def test_a_shipped_adjustment_is_not_put_on_a_users_other_base_prices(tariff):
    folder = tariff(more="[fuel]\npublished = true", id='"kurume-general"', effective="2024-01-01")
    assert not ruling("kurume-general", 2024, 5).missing
    assert lacks(ruling("kurume-general", 2024, 5, tariffs=folder)) == ["adjustment"]


def test_usage_beyond_the_known_tables_is_not_priced(check):
    """6,165.95 + 110.68 x 1,000."""
    row = {"tariff": "kanden-nattoku", "total": 116_845} | period("2026-01-11", "2026-02-10")
    adjustment = write_csv("a.csv", [{"tariff": "kanden-nattoku", "検針月": "2026-02", "調整額": "16.57"}])
    short = row | period("2026-01-27", "2026-02-10", usage=501)
    rows = check(row | {"usage": 1000}, row | {"usage": 1001}, short, prices=adjustment)
    assert [row.status for row in rows] == ["ok", "unverifiable", "unverifiable"]


def test_a_late_charge_is_not_judged_on_terms_that_were_not_found(one):
    """The published bill of May 2025."""
    row = {"tariff": "osaka-general", "usage": 30, "total": 6579} | period("2025-04-11", "2025-05-10")
    assert one(row | {"due_date": "2025-06-30"}, prices=None).status == "ok"
    assert one(row | {"paid_date": "2025-08-01", "late_charge": 80}, prices=None).status == "unverifiable"


def test_a_name_is_looked_up_within_its_utility():
    catalogue = load_tariffs([]).catalogue
    assert (
        catalogue.resolve("一般料金", "大阪瓦斯(株)")
        == catalogue.resolve("大阪ガス 一般料金")
        == ("osaka-general", None)
    )
    assert catalogue.resolve("一般料金", "東京ガス(群馬地区)") == ("tokyo-gunma-general", None)
    assert [ref.id for ref in catalogue.candidates("一般料金", "東京瓦斯株式会社")] == [
        "tokyo-general",
        "tokyo-gunma-general",
    ]
    assert catalogue.candidates("一般料金", "架空ガス") == ()


def test_a_users_tariff_outranks_a_shipped_namesake(one, tariff):
    folder = tariff(utility='"東京瓦斯株式会社"', name='"一般料金"')
    for names in ({"tariff": "一般料金"}, {"tariff": "一般料金", "utility": ""}):
        assert one(tokyo(5138) | names, tariffs=folder, prices=None).expected_total == 7000
    assert one(tokyo(5138), tariffs=folder, prices=None).tariff == "tokyo-general"
    assert "tokyo-general" not in [
        ref.id for ref in load_tariffs([folder]).catalogue.candidates(None, "東京ガス")
    ]


def test_a_users_own_namesakes_are_told_apart_by_their_amounts(one, tariff):
    tariff(id='"east"')
    folder = tariff("{ basic = 1000, unit = 300 }", id='"west"')
    assert one(tokyo(10_000, utility="架空ガス", tariff="架空契約"), tariffs=folder).tariff == "west"


def test_a_notice_joins_the_district_whose_tables_it_has(tmp_path):
    tables = [(24, "759.00"), (500, "1296.10"), ("", "7612.30")]
    rows = [
        {
            "事業者": "東京ガス",
            "契約": "一般料金",
            "検針月": "2025-01",
            "上限": up_to,
            "基本料金": basic,
            "単位料金": 150,
        }
        for up_to, basic in tables
    ]
    catalogue = load_tariffs([write_csv(tmp_path / "n.csv", rows)]).catalogue
    assert list(catalogue.notices) == ["tokyo-gunma-general"]
    assert catalogue.resolve("一般料金", "東京ガス") == ("tokyo-gunma-general", None)


def test_only_the_tariffs_in_use_are_read_and_a_new_file_needs_no_index(tmp_path):
    folder = shutil.copytree(SHIPPED, tmp_path / "library")
    (folder / "toho-general.toml").write_text("not TOML")
    (folder / "new.toml").write_text(tariff_text(), encoding="utf-8")
    shipped = ShippedTariffs(folder)
    catalogue = Catalogue((), shelf=shipped.shelf)
    assert catalogue.resolve("架空契約") == ("test", None) and len(catalogue.candidates("一般料金", None)) > 5
    assert catalogue.editions["osaka-general"][0].name == "一般料金" and list(shipped.opened) == [
        "osaka-general"
    ]


def test_the_report_names_the_files_used_and_the_age_of_the_data(check):
    check(tokyo(5138), prices=None, output="r.xlsx")
    text = sheet_text("r.xlsx", "Evidence")
    assert "tokyo-general-2019-10-01.toml" in text and "osaka-general.toml" not in text
    assert "Updated on 20" in text and "Import prices reach 20" in text


def test_bills_later_than_the_shipped_prices_are_told_so(check):
    result = check(
        tokyo(5000, "2030-12-11", "2031-01-10", utility="東邦ガス", tariff="一般料金"), prices=None
    )
    assert any("The built-in import prices end with" in notice for notice in result.summary.notices)


def test_an_old_edition_is_no_worry_if_attested_or_followed(check, tariff):
    def warns(*rows, **options):
        return any("over a year" in notice for notice in check(*rows, prices=None, **options).summary.notices)

    row = tokyo(7000, utility="", tariff="test")
    assert not warns(tokyo(5138))
    assert warns(row, tariffs=tariff())
    assert not warns(row, tariffs=tariff(effective="2026-06-01"))


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("東京瓦斯 群馬", ["tokyo-gunma-danran", "tokyo-gunma-general"]),
        ("OSAKA", ["osaka-general"]),
        ("関電ｶﾞｽ", ["kanden-nattoku"]),
    ],
)
def test_search(cli, text, found):
    ran = cli("tariffs", "search", text)
    ids = load_tariffs([]).catalogue.editions
    assert ran.status == 0 and sorted(word for word in ran.out.split() if word in ids) == found


def test_a_search_that_finds_nothing_says_what_to_do(cli):
    ran = cli("tariffs", "search", "どこかのガス")
    assert ran.status == 0 and "template notice" in ran.out


def general(total, customer, **more):
    return tokyo(total, tariff="一般料金", customer_id=customer) | more


def test_a_wrong_bill_is_found_though_two_districts_share_its_name(check):
    result = check(general(5138, 1), general(6138, 2), general(5234, 3), prices=None)
    assert {(row.tariff, row.estimated_total) for row in result} == {("tokyo-general", 5138)}
    assert [row.status for row in result] == ["unverifiable", "review", "review"]


def test_the_only_district_in_force_needs_no_amounts(one):
    assert one(general(7000, 1) | period("2026-11-11", "2026-12-10"), prices=None).tariff == "tokyo-general"


def test_without_a_utility_a_chance_likeness_does_not_name_a_shipped_tariff(check):
    others = [general(9000 + number, number, utility="") for number in range(1, 9)]
    assert {row.tariff for row in check(general(5138, 0, utility=""), *others, prices=None)} == {"一般料金"}
    alike = [general(5138, number, utility="") for number in range(10, 14)]
    assert [row.tariff for row in check(*alike, *others, prices=None)][:4] == ["tokyo-general"] * 4


@pytest.mark.parametrize("name", ["供給約款料金", "一般ガス小売供給約款", "FF暖房給湯"])
def test_a_name_that_any_utility_might_use_names_no_shipped_tariff(check, name):
    bills = [
        {"customer_id": usage, "tariff": name, "年月": "2025-11", "usage": usage, "total": 1232 + 210 * usage}
        for usage in range(21, 80, 6)
    ]
    assert {(row.status, row.tariff) for row in check(*bills, prices=None)} == {("unverifiable", name)}
