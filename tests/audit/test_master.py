"""`tariffs diff`. The utility, its tariffs and its prices are invented, and the masters are worked by hand.

The adjustment is 10 yen in October, 20 in November and 30 in December. October's subsidy is 14.
"""

import re
from pathlib import Path

import pytest

from tests.intake.books import book
from tests.support import read_csv, tariff_text, write_csv

OLD = [("A", 20, 800, 200), ("B", 80, 1200, 180), ("C", "", 2000, 170)]
NEW = [("A", 20, 800, 230), ("B", 80, 1400, 200), ("C", "", 2200, 190)]
TERMS = """[fuel]
published = true
[subsidy]
national = true
[[discounts]]
name = "給湯器割引"
percent = 3
cap = 2000
[[discounts]]
name = "口振割引"
yen = 55
option = "口座振替"
"""
SPLIT = '[changeover]\nrule = "by-days"\nold_prices_month = "2021-10"\n'
SEASONS = "[seasons]\nwinter = [12, 1, 2, 3]\nother = [4, 5, 6, 7, 8, 9, 10, 11]\n"
HEADERS = ("事業者", "契約", "検針月", "料金表", "使用量の上限", "基本料金", "調整単位料金")


def rates(tables, more=""):
    rows = (
        f'{{ table = "{name}", {f"up_to = {limit}, " if limit else ""}basic = {basic}, unit = {unit}{more} }}'
        for name, limit, basic, unit in tables
    )
    return ", ".join(rows)


def rows(month, tables, over, **more):
    cells = (("架空ガス", "架空契約", f"2021-{month}", *table[:3], table[3] + over) for table in tables)
    return [dict(zip(HEADERS, row, strict=True)) | more for row in cells]


def changed(master, at, **cells):
    return [row | cells if index == at else row for index, row in enumerate(master)]


DECEMBER = rows(12, NEW, 30)


def write_editions(changeover=SPLIT):
    Path("tariffs").mkdir(exist_ok=True)
    for day, tables, more in (("2020-01-01", OLD, ""), ("2021-11-01", NEW, changeover)):
        Path(f"tariffs/{day}.toml").write_text(
            tariff_text(rates(tables), TERMS + more, effective=day), "utf-8"
        )


@pytest.fixture
def diff(cli):
    write_editions()
    Path("prices").mkdir()
    months = [{"reading_month": f"2021-{month}"} for month in (10, 11, 12)]
    write_csv(
        "prices/a.csv",
        [m | {"tariff": "test", "adjustment": yen} for m, yen in zip(months, (10, 20, 30), strict=True)],
    )
    write_csv("prices/s.csv", [m | {"値引き単価": yen} for m, yen in zip(months, (14, 0, 0), strict=True)])

    def run(master, *more):
        path = master if isinstance(master, Path) else write_csv("master.csv", master)
        done = cli(
            "tariffs", "diff", path, "--tariffs", "tariffs", "--prices", "prices", "--csv", "d.csv", *more
        )
        lines = read_csv("d.csv") if done.status < 2 else []
        done.lines = [tuple(line[key] for key in ("table", "subject", "used", "right")) for line in lines]
        return done

    return run


def test_a_right_master_agrees_and_is_told_what_it_has_no_column_for(diff):
    done = diff([*rows(10, OLD, 10 - 14), *rows(11, NEW, 20), *changed(DECEMBER, 2, 使用量の上限=99999)])
    assert (done.status, done.lines) == (0, [])
    assert "all 9 row(s) agree" in done.out and "給湯器割引" in done.out


@pytest.mark.parametrize(
    ("master", "lines"),
    [
        (changed(DECEMBER, 2, 調整単位料金="219.55"), [("C", "unit_price", "219.55", "220")]),
        (changed(DECEMBER, 0, 使用量の上限=25), [("A", "up_to", "25", "20")]),
        (changed(DECEMBER, 1, 基本料金=1040), [("B", "basic", "1040", "1400")]),
        (DECEMBER[::2], [("B", "missing_table", "", "")]),
        ([row | {"料金表": ""} for row in DECEMBER[::2]], [("B", "missing_table", "", "")]),
        (
            [
                *changed(DECEMBER, 2, 使用量の上限=500),
                DECEMBER[2] | {"料金表": "D", "基本料金": 9, "調整単位料金": 9},
            ],
            [("C", "up_to", "500", ""), ("D", "extra_table", "", "")],
        ),
        ([*DECEMBER, DECEMBER[0], DECEMBER[1] | {"調整単位料金": 1}], [("B", "repeated_table", "", "")]),
        (rows(12, NEW, 30, 割引率="3%", 割引上限=2200, 口振割引=55), [("", "discount_cap", "2200", "2000")]),
        (rows(12, NEW, 30, 割引率=3, 割引上限額=1100), [("", "discount_cap", "1100", "2000")]),
        (rows(12, NEW, 30, 給湯器割引率="0.03", 口座振替割引=50), [("", "口座振替割引", "50", "55")]),
        (changed(rows(12, NEW, 30, エコ割引=""), 0, エコ割引=100), [("A", "エコ割引", "100", "")]),
        (
            [row | {"基準単位料金": unit} for row, unit in zip(DECEMBER, (230, 201, 190), strict=True)],
            [("B", "base_unit", "201", "200")],
        ),
        (rows(10, OLD, 10, 政府支援単価=10), [(name, "subsidy", "10", "14") for name in "ABC"]),
    ],
)
def test_each_difference_has_one_line(diff, master, lines):
    done = diff(master)
    assert (done.status, done.lines) == (1, lines)


@pytest.mark.parametrize(
    ("master", "said"),
    [
        (rows(10, OLD, 10), "is 14 yen too high. The subsidy of 14 yen/m3 seems to have been left out"),
        (rows(12, NEW, 20), "is 10 yen too low. They seem to be last month's prices"),
        (rows(12, NEW, 0), "adjustment seems to have been left out"),
        (rows(12, OLD, 30), "the edition of 2020-01-01"),
        (rows(12, NEW, 33), "is 3 yen too high. Either the master's adjustment"),
    ],
)
def test_a_whole_month_is_said_once_with_its_reason(diff, master, said):
    done = diff(master)
    assert done.out.count(said) == 1 and "G3" not in done.out
    assert re.search(r"That is \d of the differences \(.*[FG]2.* and others", done.out)
    assert [line[0] for line in done.lines if line[1] == "unit_price"] == ["A", "B", "C"]


def test_one_table_that_happens_to_be_last_months_is_given_no_reason(diff):
    assert "seem" not in diff(changed(DECEMBER, 0, 調整単位料金=250)).out
    each_its_own = [row | {"調整単位料金": unit} for row, unit in zip(DECEMBER, (250, 231, 222), strict=True)]
    assert "seem" not in diff(each_its_own).out


def test_both_editions_of_a_changeovers_month(diff):
    old, new = rows(11, OLD, 10), rows(11, NEW, 20)
    assert diff([*new, *old]).status == 0
    assert diff([*changed(old, 0, 調整単位料金=211), *new]).lines == [("A", "unit_price", "211", "210")]
    late = diff([*rows(11, OLD, 20, 新旧="旧"), *rows(11, NEW, 20, 新旧="新")])
    assert len(late.lines) == 3 and "the prices of 2021-11" in late.out
    assert "the edition of 2020-01-01" in diff(old).out
    write_editions('[changeover]\nrule = "by-days"\n')
    unstated = diff([*new, *old])
    assert (unstated.status, unstated.lines) == (1, []) and "old side's prices" in unstated.out
    write_editions('[changeover]\nrule = "first-reading"\n')
    assert diff(rows(11, OLD, 20)).status == 0 and "the edition of 2021-11-01" in diff(new).out


def test_base_prices_by_their_first_day_need_every_revision(diff):
    def listed(day, tables):
        return [{"契約": "架空契約", "適用開始日": day, "料金表": t[0], "基準単位料金": t[3]} for t in tables]

    assert diff([*listed("2020-01-01", OLD), *listed("2021-11-01", NEW)]).status == 0
    assert diff(listed("2020-01-01", OLD)).lines == [(name, "missing_table", "", "") for name in "ABC"]


def test_what_cannot_be_compared_is_said_and_spoils_nothing_else(diff):
    broken = changed(changed(DECEMBER, 0, 基本料金="八百"), 1, 検針月="来月")
    future = changed(rows(12, NEW, 0, 検針月="2031-01"), 1, 基本料金=1401)
    done = diff([*broken, *future, *rows(12, NEW, 0, 契約="謎の契約")])
    assert done.lines == [("B", "basic", "1401", "1400")]
    assert all(word in done.out for word in ("八百", "来月", "2031-01", "謎の契約", "Of 9 row(s), 1 agree"))
    assert diff(broken[:2]).lines == [("C", "missing_table", "", "")]
    misnamed = changed(DECEMBER, 0, 契約="架空契")
    for master in (broken, misnamed, changed(DECEMBER, 0, 調整単位料金=""), rows(12, NEW, 30, 割引率="")):
        done = diff(master)
        assert (done.status, done.lines) == (1, []) and "Not checked" in done.out


def test_figures_that_are_only_an_estimate_are_not_compared(diff):
    text = tariff_text(rates(NEW), top='attested_to = "2021-11"', effective="2021-11-01")
    Path("tariffs/2021-11-01.toml").write_text(text, "utf-8")
    done = diff(rows(12, NEW, 0))
    assert (done.status, done.lines) == (1, []) and "0 agree" in done.out


def test_prices_before_tax(diff):
    # 800, 1,400 and 2,200, and 260, 230 and 220, each over 1.1.
    prices = (("727.27", "236.36"), ("1272.73", "209.09"), ("2000", "200"))
    master = [row | {"基本料金": b, "調整単位料金": u} for row, (b, u) in zip(DECEMBER, prices, strict=True)]
    assert "They seem to be before tax" in diff(master).out
    master = [row | {"税抜": "有"} for row in master]
    assert diff([*master, *(row | {"税抜": "無"} for row in DECEMBER)]).status == 0
    assert diff(changed(master, 2, 調整単位料金="200.01")).lines == [("C", "unit_price", "200.01", "200")]


def test_plans_seasons_and_flow_charges_over_a_tariff_before_tax(diff):
    tables = ", ".join(
        f'{{ plan = "{plan}", season = "{season}", basic = {1000 * plan}, flow_basic = 500, unit = {unit} }}'
        for plan in (1, 2)
        for season, unit in (("winter", 120), ("other", 100))
    )
    text = tariff_text(tables, SEASONS, id='"cool"', name='"空調"').replace(
        "[tax]", "[tax]\nincluded = false"
    )
    Path("tariffs/cool.toml").write_text(text, "utf-8")
    row = {
        "契約": "空調",
        "種別": "2種",
        "検針月": "2021-12",
        "基本料金": 2000,
        "流量基本料金": 500,
        "単位料金": 120,
    }
    assert (
        diff([row, row | {"種別": "1", "基本料金": 1100, "流量基本料金": 550, "単位料金": 132}]).status == 0
    )
    assert diff([row | {"季節": "冬期"}, row | {"季節": "その他期", "単位料金": 100}]).status == 0
    assert diff([row | {"流量基本料金": 50}]).lines == [("", "flow_basic", "50", "500")]
    assert "the tables of the other season" in diff([row | {"単位料金": 100}]).out
    assert "the tables of 空調 1" in diff([row | {"基本料金": 1000}]).out


def test_another_seasons_tables_are_said_to_be_so_though_no_price_differs(diff):
    other = rates([NEW[0], ("B", "", 1400, 200)], ', season = "other"')
    tables = rates(NEW, ', season = "winter"') + ", " + other
    Path("tariffs/warm.toml").write_text(tariff_text(tables, SEASONS, id='"warm"', name='"暖房"'), "utf-8")
    master = rows(12, NEW[:2], 0, 契約="暖房")
    done = diff(changed(master, 1, 使用量の上限=99999))
    assert done.lines == [("B", "up_to", "99999", "80"), ("C", "missing_table", "", "")]
    assert "the tables of the other season, where the month is in winter. That is 2 of" in done.out
    assert "season" not in diff(master).out


def test_a_reason_names_the_edition_and_a_lone_figure_keeps_its_line(diff):
    done = diff([*rows(11, OLD, 20, 新旧="旧"), *rows(11, NEW, 20, 新旧="新")])
    assert "架空契約 (edition of 2020-01-01), the adjusted unit price is 10 yen too high" in done.out
    single = tariff_text(
        "{ basic = 1000, unit = 100 }", "[subsidy]\nnational = true", id='"one"', name='"単一"'
    )
    Path("tariffs/one.toml").write_text(single, "utf-8")
    done = diff(rows(10, [("", "", 1000, 100)], 0, 契約="単一"))
    assert "seems to have been left out" in done.out and re.search(r"\b100 +86\b", done.out)


def test_a_discount_with_its_rate_and_no_cap_lacks_only_the_cap(diff):
    assert "not looked at: the cap on 給湯器割引" in diff(rows(12, NEW, 30, 割引率=3)).out


def test_the_mapping_translates_its_own_headers_and_codes(diff):
    own = dict(zip(("CD", "YM", "HYO", "JOGEN", "KIHON", "TANKA"), HEADERS[1:], strict=True))
    lines = [("列", source, field, "") for source, field in own.items()]
    lines += [("値", "10", "契約種別", "架空契約"), ("固定値", "", "事業者", "架空ガス")]
    write_csv(
        "map.csv",
        [
            dict(zip(("区分", "請求データでの表記", "項目", "読み替え先"), line, strict=True))
            for line in lines
        ],
    )
    master = [{k: row[v] for k, v in own.items()} | {"CD": 10, "YM": 202112} for row in DECEMBER]
    assert diff(changed(master, 1, JOGEN=81), "--mapping", "map.csv").lines == [("B", "up_to", "81", "80")]
    assert diff(master).status == 2


def test_a_master_laid_out_as_a_notice_is_printed(diff):
    head = [
        ["架空ガス 架空契約"],
        ["料金表", "1か月のご使用量", "基本料金", "2021年11月検針分", "2021年12月検針分"],
    ]
    body = [
        ["A", "20m3まで", 800, 250, 260],
        ["B", "20m3をこえ80m3まで", 1400, 220, 231],
        ["C", "80m3をこえる場合", 2200, 210, 220],
    ]
    assert diff(book({"単価": head + body, "説明": [["毎月更新"]]})).lines == [
        ("B", "unit_price", "231", "230")
    ]


def test_a_master_among_the_tariffs_is_not_held_against_itself(diff):
    master = rows(12, NEW, 31, 検針月="2031-01")
    done = diff(write_csv(Path("tariffs/master.csv"), master))
    assert done.status == 1 and "master itself" in done.err
    # Another file's figures for that month are its notice.
    assert diff(changed(master, 0, 調整単位料金=262)).lines == [("A", "unit_price", "262", "261")]


def test_the_csv_never_replaces_the_master(diff, cli):
    path = write_csv("master.csv", DECEMBER)
    assert cli("tariffs", "diff", path, "--csv", path).status == 2
    assert read_csv(path)[0]["料金表"] == "A"


FORMULA = (
    "[fuel]\nweights = { lng = 0.94, lpg = 0.06 }\nbase_price = 91200\ncoefficient = 0.083\ncap = 145920"
)
OF_THE_FORMULA = {
    "基準平均原料価格": (91200, 82500),
    "LNG係数": (0.94, 0.95),
    "LPG構成比率(%)": (6, 5.5),
    "調整係数": (0.083, 0.081),
    "調整係数(税込)": (0.0913, 0.083),
    "平均原料価格の上限": (145920, 999999),
    "税率": (10, 8),
    "支払期限までの日数": (30, 20),
}


@pytest.fixture
def base_row(diff):
    text = tariff_text("{ basic = 1000, unit = 100 }", FORMULA, id='"one"', name='"単一"')
    Path("tariffs/one.toml").write_text(text, "utf-8")
    row = {"契約CD": 10, "契約": "単一", "検針月": "2021-12", "基本料金": 1000, "基準単位料金": 100}
    return row | {header: right for header, (right, _) in OF_THE_FORMULA.items()}


def test_each_term_that_a_master_repeats_is_compared(diff, base_row):
    assert diff([base_row]).status == 0
    done = diff([base_row | {header: wrong for header, (_, wrong) in OF_THE_FORMULA.items()}])
    assert {subject: (float(right), float(used)) for _, subject, used, right in done.lines} == OF_THE_FORMULA


@pytest.mark.parametrize(
    ("header", "cell"), [("謎の係数", 45), ("謎の単価", "45円/kg"), ("標準熱量", "45MJ")]
)
def test_a_master_does_not_agree_while_a_column_of_figures_is_not_compared(diff, base_row, header, cell):
    done = diff([base_row | {header: cell}])
    assert (done.status, done.lines) == (1, []) and header in done.out and "all 1 row" not in done.out
    line = {"区分": "列", "請求データでの表記": header, "項目": "ignore", "読み替え先": ""}
    assert diff([base_row | {header: cell}], "--mapping", write_csv("map.csv", [line])).status == 0
