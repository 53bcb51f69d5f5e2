import pytest

from tests.support import ROOT, SAMPLES, bill, tariff_text, write_csv

TWO = "{{ up_to = {}, basic = 1000, unit = 200 }}, {{ up_to = {}, basic = 1200, unit = 190 }}"
TWO += ", {{ basic = 1700, unit = 180 }}"
SEASONS = "[seasons]\nwinter = [12, 1, 2, 3]\nother = [{}]"
WINTER = '{ season = "winter", basic = 1, unit = 1 }'
FUEL = "[fuel]\nweights = {{ {} = 1 }}\nbase_price = 50000\ncoefficient = 0.08"
FAULTS = {
    "unknown key": (
        tariff_text(top="per_metre = true"),
        "per_metre: there is no key 'per_metre'. Did you mean 'per_meter'?",
    ),
    "unknown key in a row": (tariff_text("{ basic = 1, unit = 1, up_too = 3 }"), "rates[1].up_too"),
    "unknown fuel": (tariff_text(more=FUEL.format("propan")), "no fuel 'propan'. Did you mean 'propane'?"),
    "missing key": (tariff_text("{ basic = 1 }"), "rates[1].unit: this key is missing"),
    "missing in a section": (
        tariff_text(more="[fuel]\nweights = { lng = 1 }"),
        "fuel.base_price: this key is missing",
    ),
    "limits out of order": (tariff_text(TWO.format(50, 20)), "rates[2].up_to: the limit 20 comes after 50"),
    "limit repeated": (tariff_text(TWO.format(20, 20)), "the limit 20 is repeated"),
    "no last table": (tariff_text("{ up_to = 20, basic = 1, unit = 1 }"), "no table covers usage above 20"),
    "month in no season": (
        tariff_text(more=SEASONS.format("4, 5, 6, 7, 8, 9, 10")),
        "month 11 is in no season",
    ),
    "month in two": (
        tariff_text(more=SEASONS.format("3, 4, 5, 6, 7, 8, 9, 10, 11")),
        "month 3 is in more than one",
    ),
    "season without rates": (
        tariff_text(WINTER, SEASONS.format("4, 5, 6, 7, 8, 9, 10, 11")),
        "no rates for other",
    ),
    "plan without rates": (
        tariff_text('{ plan = "1", basic = 1, unit = 1 }', '[plans]\n2 = ["二種"]'),
        "no rates for 2",
    ),
    "negative price": (tariff_text("{ basic = 1, unit = -5 }"), "rates[1].unit: -5 is negative"),
    "comma": (tariff_text("{ basic = 1,184.97, unit = 5 }"), "1,184.97 has a thousands comma"),
    "quoted comma": (tariff_text('{ basic = "1,184.97", unit = 5 }'), "thousands comma"),
    "later format": (tariff_text().replace("format = 1", "format = 2"), "Update reconcile"),
    "quoted date": (tariff_text(effective='"2020-01-01"'), "effective: '2020-01-01' is not a date"),
    "rounding": (tariff_text(more='[rounding]\ntotal = "nearest"'), "is not a rounding"),
    "syntax": (tariff_text(top="name 架空"), "line 7 is not valid TOML"),
    "not a number": (tariff_text("{ basic = nan, unit = inf }"), "not a usable number"),
    "no rates": (tariff_text(""), "there are no rates. Give"),
    "undefined season": (tariff_text(WINTER), "the season 'winter' is not defined"),
    "open table first": (
        tariff_text("{ basic = 1, unit = 1 }, { basic = 2, unit = 1 }"),
        "only the last table",
    ),
    "blocks' basic charges": (tariff_text(TWO.format(20, 50), top="blocks = true"), "the same basic charge"),
    "blocks by load": (tariff_text(top='blocks = true\ntable_by = "load-factor"'), "cannot be blocks"),
    "no calorific values": (
        tariff_text(more='[changeover]\nrule = "by-calorific-value"'),
        "changeover.old_mj",
    ),
    "subsidy without months": (tariff_text(more="[subsidy]\nyen = 30"), "subsidy.from: this key is missing"),
    "lowers another fuel": (
        tariff_text(more=FUEL.format("lng") + '\n[subsidy]\nlowers = "lpg"'),
        "subsidy.lowers",
    ),
    "two late charges": (
        tariff_text(more="[payment]\nlate_percent = 3\ninterest_percent_per_day = 1"),
        "not both",
    ),
    "attested backwards": (
        tariff_text(top='attested_from = "2021-02"\nattested_to = "2021-01"'),
        "attested_to",
    ),
    "ends before it begins": (tariff_text(top="until = 2019-10-31"), "the last day is before the first"),
    "colon": (tariff_text(id='"a:b"'), "cannot hold a colon"),
    "the program's own key": (tariff_text(top='file = "a"'), "there is no key 'file'"),
    "example": (
        tariff_text(more="[[examples]]\nfrom = 2020-01-01\nto = 2020-01-30\nusage = 10\ntotal = 3001"),
        "gives 3,000",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_with_its_file_and_key(cli, tmp_path, name):
    text, says = FAULTS[name]
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    ran = cli("tariffs", "validate", "mine.toml")
    assert ran.status == 2
    assert "mine.toml" in ran.err and says in ran.err
    assert cli("tariffs", "validate", "mine.toml", "--lang", "ja").err != ran.err
    if name != "example":
        checked = cli("check", write_csv(tmp_path / "b.csv", [bill()]), "--tariffs", "mine.toml")
        assert (checked.status, checked.err) == (2, ran.err)


def test_every_fault_of_every_file_is_listed(cli, tariff):
    tariff("{ basic = -1, unit = 1,000.5, up_to = 5 }", top="colour = 1")
    ran = cli("tariffs", "validate", tariff(more=FUEL.format("coal"), id='"other"'))
    assert len(ran.err.splitlines()) == 5


def test_a_folder_of_tariffs_may_hold_exports_prices_and_reports(cli, tariff):
    folder = tariff()
    export = write_csv(folder / "bills.csv", [bill()])
    for _ in range(2):
        assert cli("check", export, "--tariffs", folder, "--csv", folder / "results.csv").status == 0
    assert len(list(folder.iterdir())) == 5
    write_csv(folder / "notice.csv", [{"事業者": "架空ガス", "契約": "一般", "基本料金": 1}])
    assert "notice.csv: these columns are missing" in cli("check", export, "--tariffs", folder).err


def test_two_editions_on_one_day(cli, tariff):
    tariff()
    assert "1.toml has an edition from 2019-11-01 too" in cli("tariffs", "validate", tariff()).err


def test_an_alias_of_two_tariffs_is_a_fault_only_within_one_utility(cli, tariff):
    tariff(top='aliases = ["エコ"]')
    assert (
        cli("tariffs", "validate", tariff(id='"b"', utility='"別のガス"', top='aliases = ["エコ"]')).status
        == 0
    )
    ran = cli("tariffs", "validate", tariff(id='"c"', name='"別の契約"', top='aliases = ["エコ"]'))
    assert ran.status == 2 and "'エコ' also names the tariff test" in ran.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16"])
def test_a_file_saved_by_notepad(cli, tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(tariff_text(), encoding=encoding, newline="\r\n")
    assert "架空契約" in cli("tariffs", "validate", "mine.toml").out


def test_tables_that_do_not_meet_are_only_a_warning(cli, tariff):
    ran = cli("tariffs", "validate", tariff(TWO.format(20, 50).replace("1200", "2100")))
    assert ran.status == 0 and "do not meet at 20 m3 (5,000 and 5,900 yen)" in ran.err


def test_a_later_blocks_own_flow_charge_is_only_a_warning(cli, tariff):
    rates = "{ up_to = 5, basic = 1, unit = 2 }, { basic = 1, unit = 1, flow_basic = 3 }"
    ran = cli("tariffs", "validate", tariff(rates, top="blocks = true"))
    assert ran.status == 0 and "rates[2].flow_basic: This key has no effect" in ran.err


def test_a_subsidy_that_ends_before_it_begins_is_only_a_warning(cli, tariff):
    ran = cli("tariffs", "validate", tariff(more='[subsidy]\nyen = 30\nfrom = "2023-09"\nto = "2023-02"'))
    assert ran.status == 0 and "subsidy.to: warning: the last month is before the first" in ran.err


def test_the_shipped_tariffs_and_samples_reproduce_their_examples(cli):
    ran = cli("tariffs", "validate", ROOT / "tariffs", SAMPLES / "reconstructed", SAMPLES / "tokyo-gas")
    # Two utilities have published tables that are a few yen apart at a limit.
    assert ran.status == 0 and {line.split("-")[0] for line in ran.err.splitlines()} == {"hokuden", "kanden"}
    assert len(ran.out.splitlines()) == len(list((ROOT / "tariffs").glob("*.toml"))) + 2
    unchecked = {line.split()[1].split("-")[0] for line in ran.out.splitlines() if " 0 example" in line}
    assert unchecked == {"hokuden", "sala", "shikoku", "tokyo"} and ran.out.count(" 0 example") == 6


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize("after", [[], ["toyooka-seasonal"], ["yamanashi-water-heater"], ["muroran-senior"]])
def test_a_new_file_is_valid_and_marked_as_invented(cli, tmp_path, after, lang):
    assert (
        cli("tariffs", "new", *after, "-o", "new.toml", "--effective", "2027-04-01", "--lang", lang).status
        == 0
    )
    text = (tmp_path / "new.toml").read_text(encoding="utf-8")
    assert "\nillustrative = true" in text and "\n[changeover]" not in text
    assert "from 2027-04-01" in cli("tariffs", "validate", "new.toml").out
    assert "exists already" in cli("tariffs", "new", "-o", "new.toml").err


def test_an_edition_borrows_payment_terms_but_not_the_subsidy(tariff, one):
    folder = tariff(
        '{ plan = "2", basic = 1000, unit = 200 }',
        id='"minaminihon-aircon"',
        utility='"南日本ガス"',
        effective="2023-03-01",
    )
    row = one(
        bill(tariff="小型空調2種", period_start="2023-04-11", period_end="2023-05-10", usage=10, total=3000),
        tariffs=folder,
    )
    assert (row.status, str(row.expected_due_date)) == ("ok", "2023-06-19")


def test_the_utility_settles_a_shared_name(tariff, check):
    tariff(name='"一般料金"')
    folder = tariff("{ basic = 500, unit = 100 }", id='"b"', utility='"別のガス株式会社"', name='"一般料金"')
    rows = [
        bill(tariff="一般料金", period_start="2021-04-11", period_end="2021-05-10", usage=1, utility=u)
        for u in ("架空ガス", "別のガス(株)", "")
    ]
    assert [row.expected_total for row in check(*rows, tariffs=folder)] == [1200, 600, None]


def test_an_edition_lapses_after_its_last_day(tariff, one):
    row = one(
        bill(tariff="test", period_start="2021-04-11", period_end="2021-05-10"),
        tariffs=tariff(top="until = 2021-04-30"),
    )
    assert row.codes == ("no-tariff",) and "ends on 2021-04-30" in row.message


@pytest.mark.parametrize(
    ("change", "holds"),
    [
        ({}, True),
        ({"subsidy": 11, "total": 2890, "unit_price": 189, "tax": 262}, True),
        ({"unit_price": 201}, False),
        ({"tax": 273}, False),
        ({"due_date": "2021-07-08"}, False),
        ({"to": "2021-05-10"}, False),
    ],
)
def test_every_figure_of_an_example_is_compared(cli, tariff, change, holds):
    # 1,000 + 200 x 10, which holds 272 of tax and is due in 30 days.
    example = {"from": "2021-05-11", "to": "2021-06-09", "usage": 10, "total": 3000}
    example |= {"unit_price": 200, "tax": 272, "due_date": "2021-07-09"} | change
    lines = "\n".join(f"{key} = {value}" for key, value in example.items())
    ran = cli("tariffs", "validate", tariff(more=f"[subsidy]\nnational = true\n[[examples]]\n{lines}"))
    assert (ran.status == 0) == holds
    assert ("2021-05-10" in ran.err) == ("to" in change)
