"""Notices laid out as on real utilities' pages, each with its source. 試験ガス and its rates are invented."""

from decimal import Decimal
from pathlib import Path

import pytest

import reconcile
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.intake.tariffs.price_columns import price_columns
from reconcile.jobs.desk.pasted import Pasted, as_pasted, pasted_file

# https://www.tate-gas.co.jp/wp/?p=127
TATEBAYASHI = """館林ガス 供給約款料金 2025年11月検針分,,,,,
(消費税含),,,,,
,1か月のご使用量,"基本料金
(円/月)",単位料金(円/㎥),,"基準単位
料金
(円/㎥)"
,,,2025年11月適用単位料金(円/㎥),2025年10月適用単位料金(円/㎥),
料金表A,0㎥から20㎥まで,786.50,194.26,186.77,158.62
料金表B,20㎥をこえ81㎥まで,918.50,187.66,180.17,152.02
料金表C,81㎥をこえ204㎥まで,"1,322.20",182.67,175.18,147.03
料金表D,204㎥をこえ511㎥まで,"2,311.10",177.82,170.33,142.18
料金表E,511㎥をこえるもの,"5,183.20",172.20,164.71,136.56"""
# https://gwhp.city.joetsu.niigata.jp/customer/?p=17255, with an invented year.
JOETSU = """上越市ガス水道局 一般契約 2026年3月検針分,,,,
料金表区分,使用量区分,基本料金 (ガスメーター1個に つき1月当たり),\
基準単位料金 (1m3当たり),3月検針分 調整単位料金 (1m3当たり)
A,0~25m3,374.00円,177.99円,140.63円
B,26~150m3,418.00円,176.22円,138.86円
C,151m3~,638.00円,174.76円,137.40円
,,,,
上越市ガス水道局 家庭用温水暖房契約 2026年3月検針分,,,,
12月~4月,,,,
料金表区分,使用量区分,基本料金 (1月当たり),基準単位料金 (1m3当たり),調整単位料金
A,0~150m3,"1,364.00円",145.18円,107.82円
B,151m3~,"1,980.00円",141.08円,103.72円"""
# https://www.matsue-citygas.jp/ryokin/tgas/tgas_ryokin/ecojozu, its first two tables, under another name.
BRACKETS = """試験市ガス局 一般契約
令和6年5月検針分
ひと月の使用量,基本料金 (円/月),単位料金(円/m3),,,[参考]先月の 単位料金 (円/m3)
,,基準単位料金,調整額,今月の 調整単位料金,
0m3から10m3までの場合,660.00 (600.00),265.25 (241.14),16.781 (15.256),282.02 (256.39),280.45 (254.96)
10m3を超える場合,737.00 (670.00),257.55 (234.14),16.781 (15.256),274.32 (249.39),272.75 (247.96)
上記料金表の( )内の金額は、消費税抜きの金額です。"""
OTHERS = {
    # https://wwwe5.osakagas.co.jp/custserv/ryokinhyo1001.html?VIEW=P
    "a row for each price, and the bands in a table apart": (
        """試験ガス 2025年4月検針分
契約種別,適用期間,料金表,料金区分,当月(4月),翌月(5月)
一般料金,通年,A料金,基本料金,759.00,759.00
,,,調整単位料金,199.40,204.12
,,B料金,基本料金,"1,364.81","1,364.81"
,,,調整単位料金,169.11,173.83
単位: 基本料金=円/月 調整単位料金=円/m3
料金表,ガスご使用量
A料金,0m3/月から20m3/月まで
B料金,20m3/月をこえる場合""",
        {"2025-04": "20 759 199.4, 1364.81 169.11", "2025-05": "20 759 204.12, 1364.81 173.83"},
    ),
    # http://www.city.otsu.lg.jp/kigyo/price/gas/1455846427314.html
    "months without years, and a row of adjustments": (
        """大津市 企業局 ガス一般料金契約のご案内
料金表(平成30年10月検針分~平成30年12月検針分)
適用 区分,1か月のご使用量,基本料金(月/円),基準単位料金(円/m3),\
12月検針分従量料金単価(円/m3),11月検針分従量料金単価(円/m3)
A,0m 3から20m 3まで,689.14,158.58,153.15,151.66
B,20m 3を超える場合,"1,041.94",140.94,135.51,134.02
,原料費調整額,,,-5.43,-6.92""",
        {"2018-11": "20 689.14 151.66, 1041.94 134.02", "2018-12": "20 689.14 153.15, 1041.94 135.51"},
    ),
    # https://www.tomagas.co.jp/price2/price12/
    "a formula in the header, and days in the title": (
        """苫小牧ガス
2024年3月1日~3月31日検針分に適用されるガス料金表
〈供給約款料金表〉
料金表,使用量区分,基本料金/月,調整単位料金 基準単位料金+単価調整額(a)
A,0m3から8.0m3/月まで,"1,100.00円(税込) 1,000円(税抜)",592.1520円/m3(税込) 538.32円/m3(税抜)
B,8.0m3を超える場合,"1,584.00円(税込) 1,440円(税抜)",531.6520円/m3(税込) 483.32円/m3(税抜)""",
        {"2024-03": "8 1000 538.32, 1440 483.32"},
    ),
    # http://takikawagas.co.jp/gas_servise_procedure-3
    "a row for each basis, and the months in a table apart": (
        """滝川ガス 一般ガス小売供給約款
基本料金表,1ヶ月使用量区分,,基本料金 (月額),基準単位料金(1㎥当たり),増減(1㎥当たり)
A,0.0~8.0m3,税込,"1,288.10円",640.8490円,-2.6620円
,,税抜,"1,171.00円",582.590円,-2.420円
B,8.1~,税込,"2,530.00円",485.6390円,-2.6620円
,,税抜,"2,300.00円",441.490円,-2.420円
月別単価表,1ヶ月使用量区分,,令和7年10月適用 従量料金単価(1㎥当たり),令和7年11月適用 従量料金単価(1㎥当たり)
A,0.0~8.0m3,税込,640.3650円,638.1870円
,,税抜,582.150円,580.170円
B,8.1~,税込,485.1550円,482.9770円
,,税抜,441.050円,439.070円""",
        {"2025-10": "8 1171 582.15, 2300 441.05", "2025-11": "8 1171 580.17, 2300 439.07"},
    ),
    # http://ito-gas.co.jp/charge_print.php?id=WI4LBR3MLXE, with an invented October.
    "tables across, worked down to the price": (
        """伊東ガス ガス小売供給約款料金(一般料金)
2022年9月期ガス料金
料 金 表,A,B
適用区分(使用量の範囲),0㎥~12㎥,12㎥超~
基本料金(円),852.50円,"2,634.50円"

基準単位料金,390.30円,241.80円
原料費調整分,21.02円,21.02円
調整単位料金,411.32円,262.82円
2022年10月期ガス料金(架空)
料 金 表,A,B
適用区分(使用量の範囲),0㎥~12㎥,12㎥超~
基本料金(円),852.50円,"2,634.50円"
調整単位料金,421.32円,272.82円""",
        {"2022-09": "12 852.5 411.32, 2634.5 262.82", "2022-10": "12 852.5 421.32, 2634.5 272.82"},
    ),
    # http://komatsu-gas.lolipop.jp/price/?p=1043
    "a name and a band in one cell, and a model bill below": (
        """小松ガス 平成26年5月検針分
(1)供給約款料金表(税込)
料金表 (月間ガス使用量),料金表A (0m3から18m3まで),料金表B (18m3を超える場合)
基本料金(円/月),986.04,"2,332.80"
従量料金単価 (円/m3),275.92,201.10
(2)標準家庭における影響額
月間ガス使用量,平成26年5月(A),平成26年4月(B)
22m3/月,"6,757円","6,701円\"""",
        {"2014-05": "18 986.04 275.92, 2332.8 201.1"},
    ),
}


def written(content, name="notice.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def read(*paths):
    def shown(rate):
        figures = (rate.up_to, rate.basic, rate.unit)
        return " ".join(f"{Decimal(figure).normalize():f}" for figure in figures if figure is not None)

    return {
        str(r.notice.month): ", ".join(map(shown, r.notice.rates)) for r in load_tariffs(paths).dated_prices
    }


def checked(utility, bills, *tariffs, more=""):
    lines = [f"{number},{utility},{bill}" for number, bill in enumerate(bills, 1)]
    header = "お客さま番号,ガス会社,契約種別,年月,使用量,ガス料金" + more
    return reconcile.check(written("\n".join([header, *lines, ""]), "bills.csv"), tariffs=tariffs)


def statuses(report):
    return [row.status for row in report]


def test_two_header_rows_with_two_months_beside_the_base_prices():
    bills = ["2025-11,30,6548", "2025-10,30,6323", "2025-11,600,108503", "2025-11,30,6323"]
    rows = list(checked("館林ガス", [f"供給約款料金,{bill}" for bill in bills], written(TATEBAYASHI)))
    assert statuses(rows) == ["ok", "ok", "ok", "undercharged"]
    assert "fuel-month" in rows[3].codes


def test_remarks_in_headers_and_a_citys_bureau():
    bills = [f"一般契約,2026-03,{bill}" for bill in ("25,3889", "26,4028", "151,21385")]
    bills += [f"家庭用温水暖房契約,2026-03,{bill}" for bill in ("160,18575", "100,12146", "100,14304")]
    # The last is billed on 一般契約: 418 + 138.86 x 100, for 1,364 + 107.82 x 100.
    assert statuses(checked("上越市ガス水道局", bills, written(JOETSU))) == ["ok"] * 5 + ["overcharged"]
    assert not load_tariffs([written(JOETSU)]).notices


@pytest.mark.parametrize("layout", OTHERS)
def test_other_utilities_layouts(layout):
    text, expected = OTHERS[layout]
    assert read(written(text)) == expected


TITLE = "試験ガス 一般料金 2026年9月検針分\n"
SEPTEMBER = {"2026-09": "22 902 226.12, 1119.8 216.2"}


def table(headers, billed=1, title=TITLE):
    """Return a table with two columns of unit prices, of which one is SEPTEMBER's."""
    prices = [["244.12", "226.12"], ["234.20", "216.20"]]
    first, second = (",".join(pair if billed else pair[::-1]) for pair in prices)
    return f"{title}料金表,ご使用量,基本料金,{headers}\nA,22m3まで,902,{first}\nB,22m3超,1119.8,{second}\n"


@pytest.mark.parametrize(
    "name", ["試験市", "試験市企業局", "試験町ガス水道課", "試験市上下水道部", "株式会社シケン"]
)
def test_a_utility_is_named_by_its_ending(name):
    title = f"都市ガス 料金のお知らせ\n{name} 一般料金 2026年9月検針分\nお問い合わせ 試験市役所料金課\n"
    [found] = load_tariffs([written(table("基準単位料金,単位料金", title=title))]).dated_prices
    assert found.edition.utility == name.removeprefix("株式会社")


@pytest.mark.parametrize(
    ("unused", "billed"),
    [
        ("値引き前", "値引き後"),
        ("単位料金", "単位料金（政府支援 反映後）"),
        ("調整単位料金（国の補助を含まない）", "調整単位料金（国の補助を含む）"),
        ("単位料金 激変緩和措置適用前", "単位料金 激変緩和措置適用後"),
        ("単位料金(値引前)", "従量料金単価 ※1"),
        ("単位料金（基準）", "単位料金（調整後）"),
        ("遅収単位料金", "早収単位料金"),
    ],
)
def test_the_header_decides_wherever_the_column_stands(unused, billed):
    assert read(written(table(f"{unused},{billed}"))) == SEPTEMBER
    assert read(written(table(f"{billed},{unused}", billed=0))) == SEPTEMBER


@pytest.mark.parametrize(
    "headers",
    [
        "単位料金,単位料金",
        "単位料金,",
        "単位料金(冬期),単位料金(その他期)",
        "単位料金,改定後",
        "現行単価,新単価",
        "調整単位料金,特別単価",
    ],
)
def test_otherwise_the_user_is_asked(headers):
    path = written(table(headers))
    with pytest.raises(reconcile.ReconcileError, match=r"244\.12.*226\.12.*使う列") as refused:
        read(path)
    columns = price_columns(refused.value)
    assert [column.prices for column in columns] == [("244.12", "234.20"), ("226.12", "216.20")]
    answered = as_pasted(path)._replace(price_column=columns[1].name)
    assert read(written(pasted_file(answered, "ja"))) == SEPTEMBER
    assert "244.12" in read(written(f"使う列: {columns[0].name}\n{table(headers)}"))["2026-09"]


def test_prices_before_the_subsidy_are_not_taken_for_want_of_others():
    with pytest.raises(reconcile.ReconcileError, match="before the government's subsidy"):
        read(written(table("基準単位料金,単位料金(値引き前)")))


@pytest.mark.parametrize(
    "header",
    [
        "料金表,使用量,基本料金,単位料金\n,(m3),(円/月),(円/m3)",
        "料金表,使用量,基本料金(2019年10月改定),単位料金（8月分から改定）",
        "料金表,使用量,基本料金 1か月につき,単位料金（値引き前の単価から18円を差し引いた額）",
        "料金表,使用量,定額基本料金,単位料金 原料費調整額を含む（政府の値引きが含まれています）",
        "次回のお知らせは2026年10月検針分です。\n料金表,使用量,基本料金,単位料金",
    ],
)
def test_a_remark_changes_neither_the_month_nor_the_price(header):
    assert read(written(f"{TITLE}{header}\nA,22m3まで,902,226.12\nB,22m3超,1119.8,216.2\n")) == SEPTEMBER


def test_a_note_may_say_that_they_are_base_prices():
    with pytest.raises(reconcile.ReconcileError, match="only base unit prices"):
        read(written(f"{TITLE}使用量,基本料金,単位料金\n一律,902,226.12\n※原料費調整単価を含みません。\n"))


@pytest.mark.parametrize(
    "rows",
    [
        "使用量,基本料金,単位料金\n一律,737,274.32\n,(670),(249.39)",
        ",税抜,,税込,\n使用量,基本料金,単位料金,基本料金,単位料金\n一律,670,249.39,737,274.32",
    ],
)
def test_prices_before_tax_below_or_beside(rows):
    bills = [f"一般料金,2026-09,33,{total}" for total in (9788, 9789, 9790)]
    assert statuses(checked("試験ガス", bills, written(f"{TITLE}{rows}\n"))) == ["ok", "ok", "overcharged"]


@pytest.mark.parametrize("says", ["前月の単位料金,今月の単位料金", "8月検針分,9月検針分"])
def test_last_month_is_its_own_month(says):
    assert read(written(table(says))) == SEPTEMBER | {"2026-08": "22 902 244.12, 1119.8 234.2"}


def test_prices_before_tax_are_tried_too():
    # 670 + 249.39 x 33 is 8,899, and its tax 889. With tax, 737 + 274.32 x 33 is 9,789.
    # In April, 670 + 247.96 x 33 is 8,852, and its tax 885.
    bills = [f"一般契約,2024-05,33,{total}" for total in (9788, 9789, 9790, 9787)] + [
        "一般契約,2024-04,33,9737"
    ]
    rows = list(checked("試験市ガス局", bills, written(BRACKETS)))
    assert statuses(rows) == ["ok", "ok", "overcharged", "undercharged", "ok"]
    assert rows[2].difference == 2


def test_columns_before_tax_are_tried_too_and_a_bill_may_show_either_price():
    notice = written(
        f"{TITLE}使用量,基本料金(税抜),基本料金(税込),単位料金(税抜),単位料金(税込)\n一律,670,737,249.39,274.32\n"
    )
    bills = [
        f"一般料金,2026-09,{bill}"
        for bill in ("33,9788,249.39", "33,9789,274.32", "10,3480,274.32", "1,1010,249.39", "0,737,274.32")
    ]
    assert statuses(checked("試験ガス", bills, notice, more=",単位料金")) == ["ok"] * 5


def test_a_change_that_may_be_with_tax_accuses_no_bill_on_the_prices_with_tax():
    # 737 + (274.32 + 1.10) x 41. Before tax, 670 + 250.39 x 41 and its tax are 12,028.
    checked("試験市ガス局", ["一般契約,2024-06,41,12029", "一般契約,2024-06,41,13029"], written(BRACKETS))
    change = written("事業者,検針月,前月比\n試験市ガス局,2024-06,1.10\n", "change.csv")
    rows = statuses(reconcile.check("bills.csv", tariffs="notice.csv", prices=change))
    assert rows == ["review", "overcharged"]


def test_a_repeat_may_be_on_either_basis():
    head = "試験市ガス局 一般契約 2024年5月検針分\n使用量,基本料金(税込),単位料金(税込)\n"
    for price, count in (("274.32", 0), ("274.23", 1)):
        repeat = written(f"{head}10m3まで,660,282.02\n10m3超,737,{price}\n", "repeat.csv")
        said = [notice.text("en") for notice in load_tariffs([written(BRACKETS), repeat]).notices]
        assert len(said) == count and all("274.32 in notice.csv E6, but 274.23" in text for text in said)


def test_a_bracket_that_is_not_the_price_before_tax_is_refused():
    with pytest.raises(reconcile.ReconcileError, match="C3"):
        read(written(f"{TITLE}使用量,基本料金,単位料金\n一律,902,226.12(220.12)\n"))


AUGUST = """事業者,契約,検針月,使用量の上限,基本料金,調整単位料金
試験ガス,一般料金,2026-08,22,902,244.12
試験ガス,一般料金,2026-08,,1119.8,234.2
"""
# 902 + 244.12 x 10; 1,119.80 + 234.20 x 30, and the same at 243.20; 1,119.80 + 216.20 x 30.
BILLS = [
    f"一般料金,{bill}"
    for bill in ("2026-08,10,3343", "2026-08,30,8145", "2026-08,30,8415", "2026-09,30,7605")
]


def test_a_notice_may_repeat_last_month():
    paths = written(AUGUST, "august.csv"), written(table("前月,今月"))
    assert statuses(checked("試験ガス", BILLS, *paths)) == ["ok", "ok", "overcharged", "ok"]
    assert not load_tariffs(paths).notices


def test_this_months_basic_charge_says_nothing_of_last_months():
    paths = written(table("前月,今月").replace("1119.8", "1120")), written(AUGUST, "august.csv")
    assert read(*paths)["2026-08"] == "22 902 244.12, 1119.8 234.2"
    assert not load_tariffs(paths).notices


@pytest.mark.parametrize(("old", "new"), [("234.2", "243.2"), ("22,902", "20,902")])
def test_a_contradiction_is_pointed_out_and_proves_nothing_on_its_table(cli, old, new):
    paths = written(AUGUST.replace(old, new), "august.csv"), written(table("前月,今月"))
    assert statuses(checked("試験ガス", BILLS, *paths)) == ["ok", "unverifiable", "unverifiable", "ok"]
    ran = cli("check", "bills.csv", "--strict", *(word for path in paths for word in ("--tariffs", path)))
    said = " ".join((ran.out + ran.err).split())
    assert ran.status == 1 and "in august.csv F3" in said and "in notice.csv D" in said and "234.20" in said


def html(header, prices):
    bands = (
        "0m<sup>3</sup>から22m<sup>3</sup>まで</td><td>902.00",
        "22m<sup>3</sup>をこえる場合</td><td>1,119.80",
    )
    rows = "".join(
        f"<tr><td>{name}表</td><td>{band}</td><td>{own}</td></tr>"
        for name, band, own in zip("AB", bands, prices, strict=True)
    )
    return f"<table>{header}{rows}</table>"


SPANNED = """<tr><th rowspan=2>料金表<th rowspan=2>ご使用量<th rowspan=2>基本料金<th colspan=2>単位料金
<tr><th>値引き前<th>値引き後"""
BODY = "\nA表\t0m3から22m3まで\t902.00\t{}226.12\nB表\t22m3をこえる場合\t1,119.80\t{}216.20"
ONE, TWO = BODY.format("", ""), BODY.format("244.12\t", "234.20\t")


def pasted(text, page=""):
    given = Pasted(text=text, html=page, utility="試験ガス", contract="一般料金", month="2026-09")
    return written(pasted_file(given, "ja"))


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("?", html(SPANNED, ["244.12<td>226.12<sup>1</sup>", "234.20<td><del>220</del>216.20"])),
        (
            "?",
            html(
                "<tr><th>料金表<th>1ヵ月の<br>ご使用量<th><p>基本料金</p>（円）<th>単位\n料金",
                ["226.12", "216.20"],
            ),
        ),
        ("料金表\tご使用量\t基本料金\t単位料金" + ONE, "<p>No table</p>"),
        ("料金表\t1ヵ月の\nガスご使用量\t基本料金\n（円/月）\t単位料金\n（円/m3）" + ONE, ""),
        ("料金表\tご使用量\t基本料金\t単位料金\n値引き前\t値引き後" + TWO, ""),
        ("料金表\t1ヵ月の\nご使用量\t基本料金\n（円）\t単位料金\n基準\t調整後" + TWO, ""),
    ],
)
def test_a_paste_is_read_from_its_html_or_else_its_text(text, page):
    assert read(pasted(text, page)) == SEPTEMBER


def test_a_pasted_pages_headings_name_its_tables():
    header = "<tr><th>料金表<th>ご使用量<th>基本料金<th>単位料金"
    general, heating = (
        html(header, ["226.12", "216.20"]),
        html(f"<caption>暖房契約</caption>{header}", ["200", "190"]),
    )
    model = "<table><tr><th>ご家庭<th>ガス料金<tr><td>30m3<td>7,605円</table>"
    page = (
        f"<table><tr><td><h1>都市ガス 10月検針分</h1><h2>一般契約料金表</h2>{general}{model}{heating}</table>"
    )
    found = load_tariffs([pasted("?", page)]).dated_prices
    assert {(r.edition.title, str(r.notice.month), r.notice.rates[0].unit) for r in found} == {
        ("試験ガス 一般料金", "2026-10", Decimal("226.12")),
        ("試験ガス 暖房契約", "2026-10", 200),
    }
