"""A utility and a chain check, decide, correct and close three months running. All bills are invented."""

import json
import shutil
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import reconcile
from reconcile.jobs.history import needed
from tests.filed import spoil
from tests.months import TARIFF, day, price, row, slip
from tests.reviewing import column, decide, editing
from tests.support import read_csv, sheet_records, sheet_text, tariff_text, write_csv

pytestmark = pytest.mark.sweep


@pytest.fixture
def month(cli, office):
    """Checks a month for just these findings, decides them and closes it. Returns its refund list."""
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")

    def run(name, rows, findings, decisions=None, options=()):
        export, report = write_csv(f"{name}.csv", rows), f"{name}_report.xlsx"
        ran = cli("check", export, "--csv", "results.csv", *options)
        found = [line for line in read_csv("results.csv") if line["status"] not in ("ok", "cancelled")]
        assert [(line["customer_id"], line["status"], line["codes"]) for line in found] == findings, ran.err
        if decisions:
            assert cli("close", export, *options).status == 1
            decide(report, decisions)
        closed = cli("close", export, "-o", report, *options)
        assert closed.status == 0, closed.out + closed.err
        Path(export).unlink()
        return refund_list(report)

    return run


def refund_list(report):
    has_list = "Refunds" in CalamineWorkbook.from_path(report).sheet_names
    lines = sheet_records(report, "Refunds") if has_list else []
    amounts = ("Overcharged", "Undercharged", "Billed twice", "Over, settled", "Under, settled")
    return {(line["Customer"], line["State"]): sum(line.get(key) or 0 for key in amounts) for line in lines}


def homes(month, changes=None, absent=()):
    """Each pays in time, but for `late`, who pays on the 5th and is charged 3% of 7,526 on the next bill."""
    rows = {
        name: row(month, 30, name, 入金日=day(month, 25), 前回遅収加算額=0, 検針区分="定例", 精算額=0)
        for name in ("over", "under", "twice", "accepted", "estimated", "late", "waits", "leaves", "a", "b")
    }
    rows["late"] |= {"入金日": day(month + 1, 5), "前回遅収加算額": 225}
    return [bill | (changes or {}).get(name, {}) for name, bill in rows.items() if name not in absent]


def test_a_utility(month):
    wrong = {"over": 500, "under": -200, "accepted": 1, "waits": 70}
    changes = {name: {"ガス料金": 7526 + yen} for name, yen in wrong.items()}
    changes["estimated"] = {"検針区分": "推定", "使用量": 40, "ガス料金": 9624, "前回指針": 1000}
    october = homes(10, changes)
    owed = month(
        "10",
        [*october, october[2]],
        [
            ("over", "overcharged", "unexplained"),
            ("under", "undercharged", "unexplained"),
            ("accepted", "overcharged", "unexplained"),
            ("late", "unverifiable", "no-payment-data"),
            ("waits", "overcharged", "unexplained"),
            ("twice", "review", "duplicate"),
        ],
        dict.fromkeys(("over", "twice", "waits"), "Refund")
        | {"under": "Bill the rest", "accepted": "Accepted", "late": "Accepted"},
    )
    assert owed == {
        ("over", "Open"): 500,
        ("under", "Open"): 200,
        ("twice", "Open"): 7526,
        ("waits", "Open"): 70,
    }

    squared = {"検針区分": "精算", "使用量": 13, "ガス料金": 3828, "今回指針": 1025, "精算額": -6024}
    november = homes(11, {"under": {"精算額": 200}, "estimated": squared}, absent=["leaves"])
    corrections = [slip(10, -300, "over"), row(10, 30, "twice", 伝票区分="取消")]
    owed = month(
        "11",
        november + corrections,
        [("over", "overcharged", "wrong-settlement")],
        {"over": "Refund", "leaves": ("Accepted", "転居")},
    )
    assert owed == {
        ("over", "Settled wrongly (the rest has its own line)"): 500,
        ("over", "Open"): 200,
        ("under", "Settled"): 200,
        ("twice", "Settled"): 7526,
        ("waits", "Open, brought forward"): 70,
    }

    owed = month("12", [*homes(12, absent=["leaves"]), slip(10, -200, "over")], [])
    assert owed == {("over", "Settled"): 200, ("waits", "Open, brought forward"): 70}
    assert "closed months: 1 item(s), 70 yen to refund and 0" in sheet_text("12_report.xlsx", "Summary")
    alone = shutil.copytree(Path("closed", "2026-12", "1"), Path("..", f"{Path.cwd().name}-copy"))
    assert reconcile.verify(alone) == ()


def stores(month, over=0, kitchen=None):
    def store(name, utility, usage, total):
        dates = {"前回検針日": day(month - 1), "今回検針日": day(month)}
        return {
            "店舗名": name,
            "ガス会社": utility,
            "契約種別": "一般料金",
            **dates,
            "使用量": usage,
            "ガス料金": total,
        }

    usages = {"駅前": 500 + month, "本町": 300, "港": 420 if kitchen is None else kitchen}
    rows = [store(name, "試験ガス", usage, price(usage)) for name, usage in usages.items()]
    rows[0]["ガス料金"] += over
    return [*rows, store("山手", "架空ガス", 100, 21_000), store("離島", "未知ガス", 90, 33_333)]


def test_a_chain(month):
    unknown = ("離島", "unverifiable", "no-tariff")
    # Each month brings its own rates for one utility, and October's are thrown away once it is closed.
    rates = Path("rates.toml")
    rates.write_text(tariff_text(name='"一般料金"'), encoding="utf-8")
    options = ["--tariffs", rates, "--role", "customer"]
    october = stores(10, over=3000)
    owed = month(
        "10",
        october,
        [("駅前", "overcharged", "unexplained"), unknown],
        {"駅前": "Refund", "離島": "Accepted"},
        options,
    )
    assert owed == {("駅前", "Open"): 3000}

    rates.write_text(tariff_text("{ basic = 2000, unit = 190 }", name='"一般料金"'), encoding="utf-8")
    november = stores(11, kitchen=4200)
    november[3] |= {"使用量": 50, "ガス料金": 11_500}
    owed = month(
        "11",
        november,
        [("港", "review", "usage-spike"), unknown],
        {"港": "Refund", "離島": "Accepted"},
        options,
    )
    # The misread meter's amount is a likely one, in columns of its own.
    assert owed == {("駅前", "Open, brought forward"): 3000, ("港", "Open"): 0}

    again = [
        *(wrong | {"伝票区分": "取消"} for wrong in (october[0], november[2])),
        *(right | {"伝票区分": "再請求"} for right in (stores(10)[0], stores(11)[2])),
    ]
    owed = month("12", stores(12) + again, [unknown], {"離島": "Accepted"}, options)
    assert owed.pop(("港", "Settled")) > 0 and owed == {("駅前", "Settled"): 3000}
    assert [reconcile.verify(f"2026-{number}") for number in (10, 11, 12)] == [()] * 3


def test_a_closed_month_keeps_the_tariff_and_the_mapping_that_it_was_closed_on(month):
    Path("own.toml").write_text(tariff_text(utility='"試験ガス"'), encoding="utf-8")
    mapping = write_csv("map.csv", [{"kind": "column", "source": "おかね", "field": "total"}])
    bill = {key: cell for key, cell in row(10, 契約種別="架空契約").items() if key != "ガス料金"} | {
        "おかね": 7300
    }
    options = ["--tariffs", "own.toml", "--mapping", mapping]
    month("10", [bill], [("1", "overcharged", "unexplained")], {"1": "Refund"}, options)
    assert month("11", [row(11)], []) == {("1", "Open, brought forward"): 300}
    assert month("12", [row(12, 精算額=-300)], []) == {("1", "Settled"): 300}


def test_an_item_stays_open_beyond_the_months_that_are_read_for_usage(month, monkeypatch):
    monkeypatch.setattr(needed, "_MONTHS", 2)
    month("1", [row(1, over=500)], [("1", "overcharged", "unexplained")], {"1": "Refund"})
    for number in range(2, 6):
        assert month(str(number), [row(number)], []) == {("1", "Open, brought forward"): 500}
    assert month("6", [row(6), slip(1, -500)], []) == {("1", "Settled"): 500}
    assert [month(str(number), [row(number)], []) for number in (7, 8)] == [{}, {}]
    earlier = json.loads(Path("closed/2026-08/1/manifest.json").read_bytes())["earlier"]
    assert [filing["month"] for filing in earlier] == ["2026-06", "2026-07"]


def test_a_stopped_meter_that_was_accepted_is_not_raised_again(month):
    def rows(number, usage):
        return [row(number, usage, "empty"), *(row(number, 30, name) for name in "abc")]

    month("10", rows(10, 40), [])  # Too little hangs on it for the first empty month to be raised.
    month("11", rows(11, 0), [])
    month("12", rows(12, 0), [("empty", "review", "stopped-meter")], {"empty": ("Accepted", "空き家")})
    month("13", rows(13, 0), [])


def test_a_closed_month_is_not_its_own_history_but_shows_a_bill_that_comes_again(month, cli):
    rows = [row(10, customer=name) for name in "abc"]
    month("10", rows, [])
    assert cli("check", write_csv("again.csv", rows[::-1]), "--strict").status == 0
    november = [*(row(11, customer=name) for name in "abc"), rows[0]]
    month("11", november, [("a", "review", "duplicate")], {"a": "Refund"})


def test_a_closed_months_export_may_be_given_again_with_its_payments(month, cli):
    month("10", [row(10)], [])
    export = write_csv("11.csv", [row(11, 前回遅収加算額=225)])
    assert cli("check", export, "--strict").status == 1
    paid = write_csv("paid.csv", [row(10, 入金日=day(11, 5))])
    month("11", [row(11, 前回遅収加算額=225)], [], options=["--history", paid])
    assert reconcile.verify("2026-11") == ()


def test_a_closed_month_that_was_changed_keeps_the_next_open(month, cli):
    month("10", [row(10, over=500)], [("1", "overcharged", "unexplained")], {"1": "Refund"})
    spoil("closed/2026-10/1", "inputs/10.csv", Path(write_csv("10.csv", [row(10)])).read_bytes())
    ran = cli("close", write_csv("11.csv", [row(11)]))
    assert ran.status == 1 and "The closed month 2026-10 cannot be read as history" in ran.out


def test_a_ledger_that_grows_is_not_billed_twice_and_its_refund_is_brought_forward(cli, office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")

    def ledger(*months):
        def line(name, over):
            cells = {f"2026年{month}月 {head}": figure for month in months for head, figure in (
                ("使用量", 30), ("ガス料金", 7526 + over * (month == 10))
            )}  # fmt: skip
            return {"店舗名": name, "契約種別": "一般料金"} | cells

        return write_csv("ledger.csv", [line("駅前", 500), line("本町", 0)])

    cli("check", ledger(9, 10))
    decide("ledger_report.xlsx", {"駅前": "Refund"})
    assert cli("close", "ledger.csv").status == 0
    ran = cli("close", ledger(9, 10, 11), "-o", "november.xlsx")
    assert ran.status == 0 and "twice" not in ran.out + ran.err
    assert refund_list("november.xlsx") == {("駅前", "Open, brought forward"): 500}


@pytest.mark.parametrize(
    "settling",
    [[slip(10, -3000, "x")], [row(10, 30, "x", 3000, 伝票区分="取消"), row(10, 30, "x", 伝票区分="再請求")]],
)
def test_a_likely_amount_that_was_decided_on_is_followed_too(cli, office, settling):
    def close(number, *rows, over=0):
        others = (row(number, usage, f"n{usage}") for usage in range(22, 80, 3))
        export, report = (
            write_csv(f"{number}.csv", [row(number, 30, "x", over), *others, *rows]),
            f"{number}_report.xlsx",
        )
        cli("check", export, "--csv", "results.csv")
        with editing(report) as sheet:
            for line in range(2, sheet.max_row + 1):
                is_wrong = sheet.cell(line, 2).value == "x" and over
                sheet.cell(line, column(sheet, "Decision")).value = "Refund" if is_wrong else "Accepted"
        assert cli("close", export, "-o", report).status == 0
        doubted = [line["customer_id"] for line in read_csv("results.csv") if line["status"] == "review"]
        return doubted, list(refund_list(report))

    assert close(10, over=3000) == (["x"], [("x", "Open")])
    assert close(11) == ([], [("x", "Open, brought forward")])
    assert close(12, *settling) == ([], [("x", "Settled")])
    assert close(13) == ([], [])
