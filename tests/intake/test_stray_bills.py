"""Bills in text, on cards and in further columns stop "ready". Covers and notes do not. All are invented."""

from pathlib import Path

import pytest

import reconcile
from tests.intake.books import END, HEADER, book, due, mapping, row, write_tariff

GOOD = [row(), row("1002", "佐藤", 721)]
WHOLE = due(131) + due(721)


def check(path, **options):
    return reconcile.check(path, tariffs=write_tariff(), **options)


def placed(rows):
    yield book({"明細": [HEADER, *GOOD], "別": rows})
    yield book({"別": rows, "明細": [HEADER, *GOOD]})
    yield book([*rows, [], HEADER, *GOOD])


@pytest.mark.parametrize(
    "rows",
    [
        [["お客さま番号：9"], ["ご使用量：52m3"], ["ご請求金額：13,141円"]],
        [["ご請求金額（税込）13141"]],
        [["五号店：￥13,141"]],
        [["五号店は52㎥で13,141円でした。"]],
        [["五号店"], ["使用量", "52m3"], ["合計", 13141]],
        [["合計：13,141円"], ["ご使用量", 52]],
        [["ガス料金のお知らせ"], ["店舗名", "九号店"], ["検針日", END], ["合計", 98765]],
        [["九号店"], ["今回ご請求合計", "¥", 98765]],
        [["お支払総額（税込）", "98,765円"]],
        [["九号店　合計：98,765円"]],
        [["小計", 98765]],
        [["Total amount", 98765]],
        [["合計", -5000]],
        [["使用量合計", "52m3"], ["合計", 13141]],
        [["合計", WHOLE], ["九号店"], ["合計", 98765]],
        [["ご請求金額：13,141円（基本料金を含む）"]],
        [[13141, "五号店"]],
        [["13,141円", "五号店"], ["2,000円", "六号店"], ["3,000円", "七号店"]],
    ],
)
def test_a_bill_outside_the_table_stops_ready(rows):
    for path in placed(rows):
        assert not check(path).summary.clean


@pytest.mark.parametrize(
    "rows",
    [
        [[f"ご請求金額：{WHOLE:,}円"], ["お支払期限：2026/12/10"], ["TEL：03-1234-5678"], ["口座：1234567"]],
        [["ご使用量", "95m3"], ["合計", WHOLE]],
        [["使用量合計", "852m3"], ["合計", WHOLE + 1100]],
        [["※基本料金：1,232円"], ["標準家庭（30m3）は7,526円です"], ["振込手数料：330円"], ["出力 10:15"]],
        [["件数", 2], ["合計", WHOLE]],
        [["北地区合計", due(131)], ["南地区合計", due(721)], ["総計", WHOLE]],
        [["消費税合計", 15781], ["使用量合計", 852], ["合計", "120件"], ["前年合計", 150000]],
        [["※ご請求金額10,000円以上は振込手数料が無料です"]],
        [[1001, "山田"]],
        [[2026, "ガス"], [202611, "請求"], [1234, "北営業所"], [1, "概要"], ["0570", "窓口"]],
        [[3001, "東"], [3002, "西"], [3003, "南"]],
    ],
)
def test_covers_and_notes_stop_nothing(rows):
    for path in placed(rows):
        assert check(path).summary.clean


@pytest.mark.parametrize(("total", "is_ready"), [(98765, False), (WHOLE, True)])
def test_a_total_below_or_beside_the_table_or_in_a_file_of_its_own(total, is_ready):
    card = [["お客さま名", "九号店"], ["合計", total]]
    beside = [HEADER, *([*bill, "", *line] for bill, line in zip(GOOD, card, strict=True))]
    for rows in ([HEADER, *GOOD, [], *card], [HEADER, *GOOD, [f"合計 {total:,}円"]], beside):
        assert check(book(rows)).summary.clean == is_ready
    Path("in").mkdir()
    for name, rows in (("a", [HEADER, GOOD[0]]), ("b", [HEADER, GOOD[1]]), ("card", card)):
        book(rows, f"in/{name}.xlsx")
    assert check("in").summary.clean == is_ready


def test_a_cover_may_sum_the_invoices_or_the_only_bill():
    invoices = [[*HEADER, "リース料", "請求金額"], *([*bill, 1100, bill[-1] + 1100] for bill in GOOD)]
    assert check(book({"表紙": [["合計", WHOLE + 2200]], "明細": invoices})).summary.clean
    assert check(book({"表紙": [["合計", due(131)]], "明細": [HEADER, GOOD[0]]})).summary.clean
    slip = [["ご使用量", 131], ["合計", due(131)]]
    assert not check(book({"別": slip, "明細": [HEADER, GOOD[0]]})).summary.clean


@pytest.mark.parametrize(
    ("header", "cell", "status"),
    [
        ("備考", "請求額 69975円", "invalid"),
        ("備考", "69,975円", "invalid"),
        ("備考", 69975, "invalid"),
        ("連絡", "合計69975円", "invalid"),
        ("連絡", "実費 69975", "invalid"),
        ("備考", "休業", "skipped"),
        ("備考", "12月から休業", "skipped"),
        ("予算", "70,000円", "skipped"),
    ],
)
def test_an_amount_in_a_remark_is_no_month_without_a_bill(header, cell, status):
    rows = [
        ["店舗名", "ガス会社", "請求月", "使用量", "請求額", header],
        ["店 101", "試験ガス", "2026年11月", 131, due(131)],
        ["店 101", "試験ガス", "2026年12月", "", "", cell],
    ]
    assert [bill.status for bill in check(book(rows))] == ["ok", status]


@pytest.mark.parametrize(
    ("outside", "is_ready"),
    [
        ("<pre>9,一般料金,2026-10-10,2026-11-10,52,13141</pre>", False),
        ("<p>ご請求金額 <b>13,141</b>円</p>", False),
        (f"<h1>2026年11月</h1><p>ご請求金額 {WHOLE}円</p><p>(c) 2026 試験ガス 0570-002211</p>", True),
        ("<script>widths = [100, 2000, 3000, 400, 500]</script>", True),
    ],
)
def test_text_outside_a_pages_tables(outside, is_ready):
    rows = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) for cells in [HEADER, *GOOD])
    Path("web.xls").write_text(f"<html><table>{rows}</table>{outside}</html>", encoding="utf-8")
    assert check("web.xls").summary.clean == is_ready


@pytest.mark.parametrize(
    "pair",
    [
        ("使用量2", "ガス料金2"),
        ("12月使用量", "12月ガス料金"),
        ("使用量②", "金額②"),
        ("別館使用量", "別館請求額"),
    ],
)
def test_a_second_usage_and_amount_stop_ready_until_declared(pair):
    assert check(book([[*HEADER, *pair], [*GOOD[0], 0, 0], GOOD[1]])).summary.clean
    path = book([[*HEADER, *pair], GOOD[0], [*GOOD[1], 52, 13141]])
    summary = check(path).summary
    assert not summary.clean and f"row(s) 3: The columns '{pair[0]}'" in " ".join(summary.notices)
    assert check(path, mapping=mapping(("列", pair[1]))).summary.clean


@pytest.mark.parametrize("of", ["前年同月", "前月", "予算", "年間", "うち暖房", "訂正前"])
def test_a_usage_and_an_amount_of_another_kind_stop_nothing(of):
    assert check(book([[*HEADER, f"{of}使用量", f"{of}料金"], [*GOOD[0], 52, 13141]])).summary.clean


def test_a_second_amount_alone_is_a_warning():
    summary = check(book([[*HEADER, "ガス料金2"], [*GOOD[0], 13141]])).summary
    assert summary.clean and "'ガス料金2' was not read, but resembles total" in " ".join(summary.notices)
