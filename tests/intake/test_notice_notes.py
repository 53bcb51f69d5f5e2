"""What an invented notice prints around its prices: the subsidy, discounts, brackets and the adjustment."""

from decimal import Decimal
from pathlib import Path

import pytest

import reconcile
from reconcile.intake.rate_entries import Entries
from reconcile.jobs.inputs import Sources, load_rates
from reconcile.tariff.notices import Disputed
from reconcile.web.views.entries import as_read
from tests.intake.test_real_notices import written
from tests.support import write_csv

TITLE = "試験ガス 一般料金 {}年{}月検針分"
HEADER = "料金表,ご使用量,基本料金,調整単位料金"
ROWS = ("A,25m3まで,770,255.12", "B,25m3超,1320,233.12")


def notice(*notes, month=(2026, 10), title="", header=HEADER, rows=ROWS, name="notice.csv"):
    return written("\n".join([TITLE.format(*month) + title, header, *rows, *notes, ""]), name)


def taken_off(*paths):
    """Return what comes off the first unit price in each month, or None where it proves nothing."""
    [months] = load_rates(Sources(tariffs=tuple(map(Path, paths)))).library.catalogue.notices.values()
    rates = [own[0].rates[0] for own in months.values()]
    return [None if isinstance(rate, Disputed) else Decimal("255.12") - rate.unit for rate in rates]


def checked(totals, tariffs, month="2026-10", figures=(), contract="一般料金", **more):
    """Check bills of 30 m³."""
    about = {"utility": "試験ガス", "tariff": contract, "billing_month": month, "usage": 30, **more}
    bills = [{"customer_id": at, **about, "total": total} for at, total in enumerate(totals)]
    prices = {"prices": write_csv("figures.csv", figures)} if figures else {}
    return list(reconcile.check(write_csv("bills.csv", bills), tariffs=tariffs, lang="en", **prices))


def statuses(*given, **more):
    return [row.status for row in checked(*given, **more)]


def november(**cells):
    return {"month": "2026-11", "figures": [{"utility": "試験ガス", "reading_month": "2026-11", **cells}]}


LACKS = "※上記の単位料金には、政府の支援による値引き（14円/m3）は含まれていません。"
# 1,320 + 30 x 219.12, and x 233.12.
NET, GROSS = 7893, 8313


@pytest.mark.parametrize(
    ("note", "yen"),
    [
        (LACKS, 14),
        ("※1 政府の支援による値引きは含まれていません。上記単価から8円/m³を値引きします。", 8),
        ("国の補助(1m3あたり14.0円(税込))を反映しておりません", 14),
        ("（注）電気・ガス料金支援の適用前の単価です。値引き単価は１４円／㎥です。", 14),
        ("消費税を含み、政府の値引き14円/m3(税抜12.73円)は含みません。", 14),
        ("政府の支援により、別途1m3につき14円を値引きいたします。", 14),
        ("値引き後の単価は、上記の単位料金から14円/m3を差し引いた額となります。", 14),
        ("政府の値引き（8月・10月検針分は14円、9月検針分は18円）は含まれていません。", 14),
        ("国の支援(7月使用分は12円、8月使用分は18円、9月使用分は14円)は未反映です。", 14),
        ("政府の支援による値引き（14円/m3）前の単価です（お手続きは不要です）。", 14),
        ("政府の値引き14円/m3は含まれておらず、年間契約量1000万m3以上のお客さまは対象外です。", 14),
        ("※政府の支援による値引き（14円/m3）が含まれています。", 0),
        ("※政府の支援による値引き（14円/m3）後の単価です。", 0),
        ("政府の支援により14円/m3を差し引いた額がご請求単価となります。", None),
        ("政府の支援を含む料金は別表をご覧ください。", None),
        ("政府の支援により14円/m3を値引きした後の単価です。消費税は含まれています。", 0),
        ("国の支援による値引き後の単価です。基準単位料金には値引きは含まれていません。", 0),
        ("政府の支援により14円値引きしています。年間契約量1000万m3以上のお客さまは支援の対象外です。", 0),
        ("値引き前の単価から14円を差し引いた額です。詳しくは政府の支援のページをご覧ください。", 0),
        ("政府の支援による値引きは9月検針分で終了しました。", 0),
        ("今月は政府の値引きはありません。", 0),
        ("各種割引制度については、お問い合わせください。", 0),
        ("政府の支援による値引きは含まれていません。", None),
        ("政府の支援により14円/m3を値引きします。", None),
        ("政府の支援による値引き後の単価は検針票をご覧ください。", None),
        ("政府の値引き後の単価ではありません。", None),
        ("原料費調整額には政府の値引き(14円)を含みます。", None),
        ("政府の値引きを含みます。政府の値引き(14円)は含まれていません。", None),
        ("政府の値引きを含みます。当社独自の値引き(5円/m3)は含まれていません。", None),
        ("上記の料金から3%を割引します。", None),
        ("政府の支援により14円/m3を値引きします。\n値引き: 反映済み", 0),
        ("政府の支援により14円/m3を値引きします。\n値引き：14円を引く", 14),
    ],
)
def test_a_note_decides_or_nothing_is_proved(note, yen):
    assert taken_off(notice(note)) == [yen]


def test_titles_headers_and_remarks_are_read_like_notes():
    assert taken_off(notice(title="（政府支援14円/m3 適用前）")) == [14]
    assert taken_off(notice(LACKS, header=HEADER + "(値引き前)")) == [14]
    assert taken_off(notice(LACKS, header=HEADER + "(値引き後)")) == [0]
    beside = {"header": HEADER + ",政府の値引き単価", "rows": [row + ",14" for row in ROWS]}
    assert taken_off(notice(**beside)) == [None]
    assert taken_off(notice("※単位料金は値引き前です。", **beside)) == [14]
    flat = {"事業者": "試験ガス", "契約": "一般", "検針月": "2026-10", "基本料金": 770, "単位料金": "255.12"}
    assert taken_off(write_csv("flat.csv", [flat | {"備考": "政府の値引き14円を含まない"}])) == [14]


def test_a_figure_is_for_its_own_month():
    both = {"header": "表,使用量,基本料金,3月,4月", "rows": [f"{row},{row[-6:]}" for row in ROWS]}
    # The government gave 18 yen for March 2026, and 6 for April.
    assert taken_off(notice("※政府の値引き(6円/m3)は含みません。", month=(2026, 4), **both)) == [18, 6]
    assert taken_off(notice(LACKS, TITLE.format(2026, 11), HEADER, *ROWS)) == [14, 0]


def test_the_subsidy_comes_off_as_a_step_and_is_carried_forward(cli):
    path = notice(LACKS)
    right, lacking = checked([NET, GROSS], path)
    assert (right.status, lacking.status) == ("ok", "overcharged") and "subsidy-missing" in lacking.codes
    working = cli("explain", "bills.csv", "--row", "2", "--tariffs", path).out
    assert "233.12" in working and "219.12" in working
    # 1,320 + 30 x 236.14. The printed prices moved by 3.02 alone.
    assert statuses([8404, 8405], path, **november(change="17.02")) == ["ok", "overcharged"]
    assert statuses([8404], path, **november(change="3.02")) == ["review"]


def test_the_preview_shows_what_comes_off():
    entries = Entries()
    load_rates(Sources(tariffs=(notice(LACKS),)), entries)
    [read] = (as_read(entry, records, "en") for entry, records in entries.in_use.items())
    assert [row[-2:] for row in read.rows] == [["14.00", "241.12"], ["14.00", "219.12"]]


def test_without_a_figure_the_confirmed_subsidy_serves():
    note = "※政府の支援による値引きは含まれていません。"
    assert taken_off(notice(note, month=(2026, 2))) == [18]
    rows = checked([NET, GROSS], notice(note))
    assert {row.status for row in rows} == {"unverifiable"} and "subsidy for 2026-10" in rows[0].message
    subsidy = [{"reading_month": "2026-10", "yen_per_m3": 14}]
    assert statuses([NET, GROSS], notice(note), figures=subsidy) == ["ok", "overcharged"]
    assert taken_off(notice("政府の支援については国のページをご覧ください。", month=(2025, 12))) == [0]


def test_a_repeat_is_compared_after_the_subsidy():
    net = notice(rows=["A,25m3まで,770,241.12", "B,25m3超,1320,219.12"], name="net.csv")
    assert taken_off(notice(LACKS), net) == [14]
    assert taken_off(notice("※政府の値引きは含みません。"), net) == [14]
    assert taken_off(notice(name="a.csv"), notice("※政府の値引きは含みません。")) == [None]


def test_a_note_may_give_the_discount_for_direct_debit():
    path = notice("※口座振替のお客さまは、55円(税込)を割引します。")
    assert statuses([GROSS - 55, GROSS], path, direct_debit="yes") == ["ok", "overcharged"]


@pytest.mark.parametrize(
    ("basic", "unit", "expected"),
    [
        # With tax, 1,320 + 30 x 236.14 is 8,404. Before it, 1,200 + 30 x 214.66 is 7,639, and 8,402 with tax.
        ("1320", "236.14 (214.66)", ["ok", "ok", "overcharged"]),
        ("1320", "214.66 (236.14)", ["ok", "ok", "overcharged"]),
        ("1320.01", "236.14 (214.66)", ["ok", "undercharged", "overcharged"]),
        ("1320 (1200)", "236.14", ["ok", "undercharged", "overcharged"]),
    ],
)
def test_one_price_may_be_printed_both_ways_and_the_other_with_tax(basic, unit, expected):
    assert statuses([8404, 8402, 8405], notice(rows=[f"A,一律,{basic},{unit}"])) == expected


def test_a_basic_charge_before_tax_goes_with_a_unit_price_both_ways():
    path = notice(header="表,使用量,基本料金(税抜),単位料金", rows=["A,一律,1200,236.14 (214.66)"])
    assert statuses([8404, 8402, 8405], path) == ["ok", "ok", "overcharged"]


def with_column(header, *cells):
    rows = [f"{row},{cell}" for row, cell in zip(ROWS, cells, strict=True)]
    return {"header": f"{HEADER},{header}", "rows": rows}


BASES = with_column("基準単位料金", "230.12", "208.12")


@pytest.mark.parametrize(
    ("notes", "layout"),
    [
        ((), BASES),
        ((LACKS,), BASES),
        ((), with_column("原料費調整額", "25.00", "25.00")),
        ((), {"title": " 原料費調整額 +25.00円/m3（前月比 +1.20円）"}),
        (("※10月検針分の原料費調整単価は、1m3あたり25円00銭です。前月の調整額は23.80円でした。",), {}),
        ((",原料費調整額,,25.00",), {}),
        ((LACKS, "※原料費調整額は25.00円です。"), {}),
    ],
)
def test_the_next_adjustment_proves_every_contract(notes, layout):
    # At 28.02 over the base prices: 1,320 + 30 x 236.14, and 5,500 + 30 x 153.02.
    other = f"試験ガス 業務用契約 2026年10月検針分\n{HEADER}\nA,一律,5500,{136 if LACKS in notes else 150}"
    paths = [notice(*notes, **layout), written(other, "other.csv")]
    figure = november(adjustment="28.02")
    assert statuses([8404, 8405], paths, **figure) == ["ok", "overcharged"]
    assert statuses([10090], paths, contract="業務用契約", **figure) == ["ok"]


@pytest.mark.parametrize(
    ("notes", "layout"),
    [
        ((), with_column("基準単位料金", "230.12", "209.12")),
        (("※原料費調整額は前月より25.00円上がりました。",), {}),
        (("※9月検針分の原料費調整額は25.00円でした。",), {}),
        (("※原料費調整額は25.00円です。政府の値引き後の単価です。",), {}),
    ],
)
def test_a_doubtful_adjustment_proves_nothing(notes, layout):
    assert statuses([8404], notice(*notes, **layout), **november(adjustment="28.02")) == ["unverifiable"]
