"""Documents as exports. A file here is a drawing in a PDF's clothes, and the tariff is the drawings' own."""

from pathlib import Path

import pytest

import reconcile
from reconcile.cli import run
from reconcile.core.text import supply_name
from reconcile.jobs import transcripts
from tests.drawn import SLIP, changed, pages
from tests.support import read_csv, sheet_text, tariff_text, write_csv

# 1,000 + 210.50 × 43 = 10,051.50: 430 yen too much, and consistent in itself.
HIGH = changed(SLIP, "200.50", "210.50", "8,621.50", "9,051.50", "9,621", "10,051", "874", "913")
RATES = "{ basic = 1000, unit = 200.50 }"


@pytest.fixture(autouse=True)
def _drawings_as_pages(monkeypatch):
    def read_pages(data, name):
        kind, *drawings = data.decode().split("\f")
        return pages(*drawings, is_picture="picture" in kind)

    monkeypatch.setattr(transcripts, "read_pages", read_pages)
    Path("tariff.toml").write_text(tariff_text(RATES), encoding="utf-8")


def document(*drawings, name="bills.pdf", kind="text"):
    (path := Path(name)).parent.mkdir(exist_ok=True)
    path.write_bytes("\f".join((f"%PDF-1.7 {kind}", *drawings)).encode())
    return path


def check(given, **options):
    return reconcile.check(given, tariffs="tariff.toml", lang="en", **options)


def of(number, drawing=SLIP):
    return drawing.replace("12-3456", f"12-{number:04}")


def test_a_bill_is_checked_and_named_by_its_page():
    file = document("ご案内\nいつもありがとうございます。", of(1), of(2, HIGH))
    check(file, csv="results.csv", output="report.xlsx")
    found = [(r["page"], r["status"], r["difference"]) for r in read_csv("results.csv")]
    assert found == [("2", "ok", "0"), ("3", "overcharged", "430")]
    assert "page 3" in sheet_text("report.xlsx", "Findings")


def test_a_page_that_may_hold_a_bill_stops_ready_until_it_is_declared():
    assert check(document(SLIP, "お支払いについて\n期限までにお支払いください。")).summary.clean
    file = document(SLIP, "お客さま番号 12-9999\nご請求金額 3,005円")
    summary = check(file).summary
    assert not summary.clean and any("bills.pdf page 2" in notice for notice in summary.notices)
    mapping = write_csv("mapping.csv", [{"kind": "row", "source": "bills.pdf 2", "field": "ignore"}])
    assert check(file, mapping=mapping).summary.clean


def test_a_question_names_the_page_and_the_figures_and_spoils_no_other_bill():
    good, asked = check(document(of(1), of(2, changed(SLIP, "3975", "3976  取替"))))
    assert (good.status, asked.status, asked.expected_total) == ("ok", "invalid", None)
    assert all(said in asked.message for said in ("Page 2", "3976", "3932", "43m3"))


def test_a_cover_that_the_bills_do_not_add_up_to_stops_ready():
    table = """
        お客さま番号  ご使用期間       使用量    ガス料金
        12-3456       10/16～11/17         43       9,621
        12-9999       10/16～11/17         10       3,005
    """
    cover = "架空ガス株式会社  2026年11月分\n契約種別 架空契約\nご請求金額 {}円"
    assert check(document(cover.format("12,626"), table)).summary.clean
    assert not check(document(cover.format("15,631"), table)).summary.clean


def test_a_failed_download_or_a_subfolder_of_pictures_stops_ready():
    document(SLIP, name="in/good.pdf")
    assert check("in").summary.clean
    Path("in/failed.pdf").write_text("Please log in again.")
    assert not check("in").summary.clean
    Path("in/failed.pdf").unlink()
    Path("in/scans").mkdir()
    Path("in/scans/1.jpg").write_bytes(b"\xff\xd8\xff\xe0")
    assert not check("in").summary.clean


def test_a_folder_of_invoices_is_asked_about_once():
    unnamed = changed(SLIP, "架空ガス株式会社", "", "架空契約", "一般料金")
    for number, name in enumerate("いろはにほへと"):
        document(of(number, unnamed), name=f"in/{name}店.pdf")
    result = check("in")
    assert len({row.message for row in result}) == 1 and len(list(result)) == 7
    assert sum("店.pdf" in notice for notice in result.summary.notices) <= 1


def test_a_misread_charge_is_not_proved_and_a_misread_line_accuses_no_one():
    drawings = (
        changed(SLIP, "9,621", "9,627"),
        changed(SLIP, "200.50", "260.50", "1,000.00", "1,000.06"),
        HIGH,
    )
    charge, lines, wrong = check(document(*map(of, range(3), drawings), kind="picture"))
    assert (charge.status, charge.codes, charge.expected_total) == (
        "unverifiable",
        ("unconfirmed-scan",),
        None,
    )
    assert "9,627" in charge.message
    assert (lines.status, wrong.status, wrong.difference) == ("ok", "overcharged", 430)


def test_a_pictures_dates_must_be_counted_where_the_price_depends_on_them():
    later = tariff_text(
        "{ basic = 1000, unit = 210.50 }", effective="2026-11-01", more="[changeover]\nrule = 'by-days'"
    )
    Path("rates").mkdir()
    for name, text in (("old", tariff_text(RATES)), ("new", later)):
        Path("rates", f"{name}.toml").write_text(text, encoding="utf-8")
    file = document(of(1), of(2, changed(SLIP, "(33日)", "")), kind="picture")
    counted, loose = reconcile.check(file, tariffs="rates")
    assert counted.expected_total and "unconfirmed-scan" not in counted.codes
    assert (loose.status, loose.codes, loose.expected_total) == ("unverifiable", ("unconfirmed-scan",), None)


def test_a_basic_charge_that_may_be_prorated_is_not_called_wrong_on_uncounted_dates():
    def with_basic(number, basic, total, tax):
        return of(number, changed(SLIP, "(33日)", "", "1,000.00", basic, "9,621", total, "874", tax))

    # 21 days of 30 would be 700 yen, and no number of days gives 1,210.
    drawings = with_basic(1, "700.00", "9,321", "847"), with_basic(2, "1,210.00", "9,831", "893")
    short, high = check(document(*drawings, kind="picture"))
    assert (short.codes, high.status, high.difference) == (("unconfirmed-scan",), "overcharged", 210)


def test_a_month_of_invoices_closes_and_is_the_next_ones_history():
    assert run(["init", "."]) == 0
    Path("tariff.toml").rename("tariffs/tariff.toml")
    document(SLIP, name="in/a.pdf")
    assert run(["close", "in"]) == 0
    assert run(["verify"]) == 0
    december = changed(SLIP, "11月分", "12月分", "10月16日～11月17日(33日)", "11月20日～12月19日(30日)")
    run(["check", str(document(december, name="next.pdf")), "--csv", "results.csv"])
    assert "gap" in read_csv("results.csv")[0]["codes"]


def test_an_item_of_any_name_counts_as_printed_beside_a_gas_charge():
    items = "くらし安心パック  550円\n    ご請求金額  {}円"
    drawings = (
        changed(SLIP, "次回検針予定日    12月16日", items.format(yen)) for yen in ("10,171", "10,271")
    )
    right, wrong = check(document(*map(of, range(2), drawings)))
    assert right.status == "ok" and "field:invoice_total" in wrong.codes


def test_a_pictures_total_that_may_hold_a_lost_item_proves_no_bill_wrong():
    slip = """
        架空ガス株式会社  2026年11月分  架空契約
        お客さま番号 12-3456  ご使用期間 10月16日～11月17日(33日)
        今回指針 3975  前回指針 3932  ご使用量 43m3
        ご請求金額 {0}円
        払込金額 {0}円
    """
    # A lease of 962 yen would look like the tax added twice.
    right, high = check(document(of(1, slip.format("9,621")), of(2, slip.format("10,583")), kind="picture"))
    assert (right.status, high.status, high.codes) == ("ok", "unverifiable", ("unconfirmed-scan",))


ENTRY = {"ガス会社": "架空ガス", "お客様番号": "12-3456", "検針日": "2026/11/17", "使用量": 43}
INVOICE = """
    架空ガス株式会社   2026年11月分   架空契約
    ご請求金額(税込)  {demand}円
    お客様番号    ご使用場所    ご使用期間
    12-3456       大橋店        2026/10/16～2026/11/17

    ご使用量          43m3
    基本料金          1,000.00
    従量料金          8,621.50
    {gas}      9,621
    合計              {total}
    うち消費税額      874

    払込取扱票
    金額              {stub}円
"""


def invoice(demand="9,621", total="9,621", stub="9,621", gas="ガス料金小計"):
    return INVOICE.format(demand=demand, total=total, stub=stub, gas=gas)


@pytest.mark.parametrize("kind", ["text", "picture"])
@pytest.mark.parametrize("gas", ["ガス料金小計", "小計"])
@pytest.mark.parametrize("wrong", ["demand", "total", "stub", "demand stub", "demand total", "total stub"])
@pytest.mark.parametrize("yen", ["9,261", "19,242"])
def test_no_total_that_disagrees_is_taken_for_a_decoy(wrong, yen, gas, kind):
    assert check(document(invoice(gas=gas), kind=kind)).summary.clean
    result = check(document(invoice(gas=gas, **dict.fromkeys(wrong.split(), yen)), kind=kind))
    assert not result.summary.clean and yen in next(iter(result)).message


def test_what_is_demanded_is_the_invoices_total_and_a_ledger_that_copies_it_is_right():
    row = ENTRY | {"請求金額": 9921}
    bill, entry = check([document(invoice("9,921", stub="9,921")), write_csv("ledger.csv", [row])])
    assert "field:invoice_total" in bill.codes and "ledger-differs" not in entry.codes


@pytest.mark.parametrize(
    "changes",
    [
        ("8,621.50", "8,261.50"),
        ("次回検針予定日    12月16日", "割引額            330円"),
        ("次回検針予定日    12月16日", "ガス使用量        34m3"),
        ("次回検針予定日    12月16日", "早収料金          9,261円"),
    ],
)
def test_no_other_figure_of_the_bill_is_dropped_for_failing_its_sums(changes):
    assert not check(document(changed(SLIP, *changes))).summary.clean


def test_indexes_that_do_not_give_the_usage_are_judged_as_a_tables_are():
    row = {"ガス会社": "架空ガス", "契約種別": "架空契約", "使用期間": "2026/10/16～2026/11/17"}
    row |= {"前回指針": 3932, "今回指針": 3965, "使用量": 43, "ガス料金": 9621}
    (typed,), (read,) = check(write_csv("a.csv", [row])), check(document(changed(SLIP, "3975", "3965")))
    # 1,000 + 200.50 × 33 = 7,616.50.
    assert (read.status, read.expected_total) == (typed.status, 7616) and read.status != "ok"
    (scan,) = check(document(changed(SLIP, "3975", "3965"), kind="picture"))
    assert scan.codes == ("unconfirmed-scan",) and "3965" in scan.message


def test_a_place_of_use_is_read_and_is_not_named_twice():
    (row,) = check(document(invoice("9,921") + "    さくら食堂 大橋店 様\n"))
    assert row.message.startswith("大橋店")
    assert supply_name("さくら食堂 大橋店", "大橋店", None) == "大橋店 さくら食堂"


def test_a_ledgers_bare_amount_is_its_total():
    assert check([document(SLIP), write_csv("ledger.csv", [ENTRY | {"金額": 9621}])]).summary.clean
    _, entry = check([document(SLIP), write_csv("ledger.csv", [ENTRY | {"金額": 9261}])])
    assert "ledger-differs" in entry.codes


def test_a_year_or_a_month_that_a_picture_gives_once_proves_no_bill_wrong():
    once = changed(HIGH, "2026年10月分", "")
    last_years = changed(HIGH, "2026年11月分", "2025年11月分", "2026年10月分", "2025年11月分")
    no_period = changed(
        HIGH, "ご使用期間        10月16日～11月17日(33日)", "", "次回検針予定日    12月16日", ""
    )
    for drawing in (once, last_years, no_period):
        assert [row.codes for row in check(document(drawing, kind="picture"))] == [("unconfirmed-scan",)]
        assert [row.status for row in check(document(drawing))] == ["overcharged"]


def test_a_year_that_a_picture_gives_once_proves_no_bill_right_on_that_years_rates():
    once = changed(SLIP, "2026年11月分", "2025年11月分", "2026年10月分", "")
    assert check(document(once, kind="picture")).summary.clean
    Path("rates").mkdir()
    later = tariff_text("{ basic = 1000, unit = 190.50 }", effective="2026-04-01")
    for name, text in (("old", tariff_text(RATES)), ("new", later)):
        Path("rates", f"{name}.toml").write_text(text, encoding="utf-8")
    (row,) = reconcile.check(document(once, kind="picture"), tariffs="rates")
    assert row.codes == ("unconfirmed-scan",)


def test_a_bill_in_the_name_of_a_towns_manager_is_its_bureaus_and_no_other_towns():
    tariff = Path("tariff.toml")
    tariff.write_text(changed(tariff.read_text("utf-8"), "架空ガス", "架空市ガス局"), encoding="utf-8")
    for town, status in (("架空市", "overcharged"), ("見本市", "unverifiable")):
        (row,) = check(document(changed(HIGH, "架空ガス株式会社", f"{town}ガス事業管理者")))
        assert row.status == status
