"""A closed month's digest gives what reading and judging its exports again would give."""

import shutil
from pathlib import Path

import pytest

import reconcile
from reconcile.audit.checks.unproved import _months_proved_right
from reconcile.audit.decided import verdict_after
from reconcile.audit.results import NO_CHOICE, PROVED_EARLIER, place_of
from reconcile.core.decisions import Decision
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.history import digest, needed
from reconcile.jobs.requests import Caller, Sources
from reconcile.report.summary import summarise
from tests import guessing, support
from tests.filed import spoil
from tests.folder.lives import exports
from tests.months import TARIFF, day, price, row
from tests.support import DATA, outcomes, period, write_csv


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def run(export, history=(), **sources):
    sources = Sources(history=tuple(map(Path, history)), **sources).under(WorkingFolder(Path()).settings())
    return run_check(CheckRequest([Path(export)], sources), Caller("en"))


def close(month, rows):
    """Overcharges are to be refunded, and all else is accepted."""
    export, log = write_csv(f"{month}.csv", rows), WorkingFolder(Path()).log()
    if not reconcile.close(export).closed:
        review = run(export).review
        log.decide([line.key for line in review.all_lines], Decision.ACCEPTED)
        log.decide([each.key for each in review.lines if each.results[0].difference == 500], Decision.REFUND)
        assert reconcile.close(export).reasons == ()


def all_said(checked):
    audit = checked.audit
    return {
        "rows": list(checked.values("en")),
        "items": [
            item._replace(
                result=(place_of(item.result), item.result.messages),
                settled_by=item.settled_by and place_of(item.settled_by),
            )
            for item in audit.items
        ],
        "stopped": [stop.message for stop in audit.stopped],
        "said": [m.text("en") for m in (*audit.warnings, *audit.notices, *audit.not_run, *audit.left_out)],
        "verdict": verdict_after(audit, checked.review),
        "open_since": needed.open_since(audit, [item.result for item in audit.items if item.outstanding]),
    }


def the_same_either_way(rows, history=()):
    """Returns the run with digests, having compared it with one that trusts no earlier proof."""
    export = write_csv("now.csv", rows)
    digested = run(export, history)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(digest.Digest, "_choice", lambda *_: NO_CHOICE)
        whole = run(export, history)
    assert all_said(digested) == all_said(whole)
    return digested


def codes(checked):
    return {r.bill.customer_id: r.codes for r in checked.audit.results if r.codes}


def homes(month, count=12, **columns):
    return [row(month, 30 + n, f"home-{n}", **columns) for n in range(count)]


@pytest.mark.parametrize("seed", [1])
def test_the_findings_are_those_of_reading_everything(seed):
    months = range(seed % 12 + 1, seed % 12 + 8)
    rows = exports(seed, months, quiet=40)
    for month in months[:-1]:
        close(month, rows[month])
    checked = the_same_either_way(rows[months[-1]])
    expected = {
        "spike": "usage-spike",
        "dip": "usage-spike",
        "stopped": "stopped-meter",
        "leak": "usage-shift",
        "slow": "usage-shift",
        "twice": "duplicate",
        "gap": "gap",
        "index": "index-break",
        "late-forgotten": "field:carried_late_charge",
    }
    assert [name for name, code in expected.items() if code not in codes(checked).get(name, ())] == []
    assert "leaves" in [stop.last.bill.customer_id for stop in checked.audit.stopped]
    # Last month's export again, and as a part of this month's.
    paid = write_csv("paid.csv", rows[months[-2]][:60])
    the_same_either_way(rows[months[-1]], history=[paid])
    the_same_either_way([*rows[months[-2]][:12], *rows[months[-1]]])


def test_a_few_bills_that_come_again_are_duplicates():
    close(6, homes(6, 110))
    checked = the_same_either_way([*homes(6, 10), *homes(7, 110)])
    assert list(codes(checked).values()) == [("duplicate",)] * 10


def test_a_few_bills_are_read_as_their_whole_table_was():
    """The total holds a lease, which the one bill that is judged again would not show."""

    def with_lease(month):
        rows = homes(month, リース料=1100)
        return [bill | {"請求額": bill.pop("ガス料金") + 1100} for bill in rows]

    june = with_lease(6)
    june[0]["請求額"] += 500
    close(6, june)
    checked = the_same_either_way(with_lease(7))
    assert [item.amount for item in checked.audit.items] == [500]


def test_an_invoice_is_held_with_all_its_lines():
    def invoiced(month):
        rows = [bill | {"請求書番号": f"{month}-{n // 3}"} for n, bill in enumerate(homes(month))]
        taxes = [sum(bill["ガス料金"] for bill in rows[:3]) // 11, 0, None]
        return [bill | {"消費税": taxes[n] if n < 3 else None} for n, bill in enumerate(rows)]

    close(6, invoiced(6))
    earlier = the_same_either_way(invoiced(7)).audit.history.results
    assert [r.status for r in earlier if r.bill.invoice_id == "6-0"] == ["ok"] * 3


def test_proved_bills_count_for_a_gap_and_for_bills_that_stop():
    close(5, [*homes(5, 40), *(row(5, 30, f"away-{n}") for n in range(60))])
    close(6, homes(6, 40))
    checked = the_same_either_way([*homes(7, 40)[4:], *(row(7, 30, f"away-{n}") for n in range(2))])
    assert codes(checked) == {"away-0": ("gap",), "away-1": ("gap",)} and len(checked.audit.stopped) == 4


@pytest.mark.parametrize(
    ("then", "again", "now", "says"),
    [
        ({"入金日": day(6, 20)}, None, {"前回遅収加算額": -225}, "field:carried_late_charge"),
        ({}, {"入金日": day(7, 5)}, {"前回遅収加算額": 0}, "field:carried_late_charge"),
        (
            {"検針区分": "推定", "前回指針": 100, "今回指針": 130},
            None,
            {"前回指針": 130, "今回指針": 160},
            "estimate",
        ),
    ],
)
def test_a_right_bill_may_still_bear_on_the_next(then, again, now, says):
    close(6, [row(6, 30, "x", **then), *homes(6)])
    history = [write_csv("paid.csv", [row(6, 30, "x", **again)])] if again else []
    checked = the_same_either_way([row(7, 30, "x", **now), *homes(7)], history)
    assert says in repr(next(checked.values("en")))


def test_a_contract_that_was_billed_in_a_closed_month_of_the_run_is_not_missed():
    close(6, homes(6))
    write_csv("list.csv", [{"customer_id": f"home-{n}", "tariff": "一般料金"} for n in range(12)])
    export = write_csv("now.csv", [*homes(7), *(row(6, 30, f"late-{n}") for n in range(3))])
    assert run(export, contracts=Path("list.csv")).audit.coverage.unbilled == []


def test_a_proved_bill_has_its_amounts_and_its_contract_in_later_months():
    write_csv(
        "list.csv",
        [{"customer_id": "x", "tariff": "一般料金", "start": f"202{year}-01-01"} for year in (4, 5)],
    )
    assert reconcile.close(write_csv("6.csv", [row(6, 30, "x")]), contracts="list.csv").closed
    (june,) = run(write_csv("now.csv", [row(7, 30, "x")])).audit.history.results
    assert (june.expected, june.amounts.total, june.amounts.tax) == (price(30), price(30), price(30) // 11)
    assert (june.bill.period.end, june.contract.contract.row) == (day(6), 3)


def test_only_leaves_out_a_closed_months_proved_bills_too():
    close(6, homes(6))
    Path("tariffs", "test.toml").write_text(support.tariff_text(), encoding="utf-8")
    request = CheckRequest.of([write_csv("now.csv", homes(7))], {"only": "test"})
    audit = run_check(request.under(WorkingFolder(Path()).settings()), Caller("en")).audit
    assert {result.status for result in audit.history.results} == {"skipped"}


JULY, DIGEST = [*homes(7), row(7, 300, "x")], Path("closed/2026-06/digest.zip")


@pytest.fixture
def june():
    close(6, [*homes(6), row(6, 20, "x")])


def test_a_digest_is_made_at_closing_and_spares_the_reading(june, monkeypatch):
    monkeypatch.delattr(digest, "_make")
    assert codes(run(write_csv("now.csv", JULY))) == {"x": ("usage-spike",)}


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"home-1", b"home-2"),
        lambda content: content.replace(b"rows.sqlite", b"rows.sqlitf"),
        lambda content: (DATA / "digest-format-1.zip").read_bytes(),
    ],
)
def test_a_damaged_digest_or_another_programs_is_made_anew(june, damage):
    whole = DIGEST.read_bytes()
    DIGEST.write_bytes(damage(whole))
    assert DIGEST.read_bytes() != whole
    assert codes(the_same_either_way(JULY)) == {"x": ("usage-spike",)}
    assert DIGEST.read_bytes() != damage(whole) and reconcile.verify("2026-06") == ()


def test_a_digest_that_cannot_be_written_is_done_without(june):
    DIGEST.unlink()
    DIGEST.mkdir()
    assert codes(the_same_either_way(JULY)) == {"x": ("usage-spike",)}


def test_a_digest_serves_only_its_own_filing(june):
    shutil.copy(DIGEST, "first.zip")
    reconcile.reopen("2026-06", "a usage was wrong")
    close(6, [*homes(6), row(6, 290, "x")])
    shutil.copy("first.zip", DIGEST)
    assert codes(the_same_either_way(JULY)) == {}


@pytest.mark.parametrize(("owner", "name"), [(digest, "DIGEST_FORMAT"), (digest.Libraries, "shipped_hash")])
def test_a_digest_serves_only_the_format_and_the_rates_that_made_it(june, monkeypatch, owner, name):
    seal = DIGEST.read_bytes()[-64:]
    monkeypatch.setattr(owner, name, "other")
    run(write_csv("now.csv", JULY))
    assert not DIGEST.read_bytes().endswith(seal)


@pytest.mark.parametrize("name", ["inputs/6.csv", "results.csv"])
def test_a_digest_does_not_stand_in_for_a_changed_filing(june, name):
    spoil("closed/2026-06/1", name)
    checked = run(write_csv("now.csv", homes(7)))
    assert not checked.audit.verdict.is_ready and "2026-06 cannot be read" in all_said(checked)["said"][0]


def test_a_month_closed_on_digests_is_verified_without_them(june):
    close(7, JULY)
    assert list(Path("closed/2026-07/1").rglob(DIGEST.name)) == []
    assert reconcile.verify("2026-07") == ()


def test_a_month_that_was_closed_before_there_were_digests_gets_one():
    shutil.copytree(DATA / "format-1" / "working-folder" / "closed" / "2017-01" / "1", "closed/2017-01/1")
    february = [support.bill(customer_id=name, **period("2017-01-13", "2017-02-10")) for name in "AB"]
    brought = [item for item in run(write_csv("now.csv", february)).audit.items if item.earlier]
    assert [(item.amount, item.decision) for item in brought] == [(9000 - 8021, "refund")]
    assert Path("closed/2017-01/digest.zip").exists() and reconcile.verify("2017-01") == ()


def june_as_history():
    return run(write_csv("now.csv", [row(7)])).audit.history.results


def test_only_a_bill_with_no_finding_is_taken_as_proved():
    rows = [row(6, 30, n, 請求金額=7526) for n in "abc"]
    rows[1]["日数"], rows[2]["請求金額"] = 3, 9999
    export, log = write_csv("6.csv", rows), WorkingFolder(Path()).log()
    for line in run(export).review.all_lines:
        log.decide([line.key], Decision.REFUND if line.results[0].wrong_invoice else Decision.ACCEPTED)
    assert reconcile.close(export).closed
    rows = june_as_history()
    assert outcomes(rows) == [("ok",), ("review", "field:days"), ("review", "field:invoice_total")]
    assert _months_proved_right(rows[:1]) == {"trial": {(2026, 6)}}
    assert [result.expected for result in rows] == [7526] * 3


def test_an_invoice_difference_that_is_to_be_refunded_is_counted_apart_from_proved_yen():
    export = write_csv("6.csv", [row(6, over=500, 請求金額=8026), row(6, 30, "2", 請求金額=7856)])
    WorkingFolder(Path()).log().decide([line.key for line in run(export).review.lines], Decision.REFUND)
    june = run(export)
    (decided,) = summarise(june.audit, june.review).decision_lines
    assert "2; 500 yen overcharged, 330 yen likely over" in decided.text("en")
    assert reconcile.close(export).closed
    july = run(write_csv("7.csv", [row(7), row(7, 30, "2")]))
    carried, _ = summarise(july.audit, july.review).further_findings
    assert "2 item(s), 500 yen to refund and 0 yen to bill, and 330 and 0 yen more" in carried.text("en")


def test_a_digest_whose_records_have_changed_is_made_anew(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(digest, "pack", lambda *_: b"creconcile.jobs.history.digest\nRenamed\n.")
        close(6, [row(6)])
    assert outcomes(june_as_history()) == [("ok",)]


def test_a_bill_that_is_listed_again_keeps_what_was_decided_on_it():
    june = [row(6, over=500), *homes(6)]
    close(6, june)
    audit = run(write_csv("now.csv", [*june, *homes(7, 20)])).audit
    assert [(item.amount, item.decision) for item in audit.items] == [(500, "refund")]


def test_a_proved_bill_of_any_route_is_priced_again_to_its_total():
    shutil.copytree(support.INVENTED["tariffs"], "tariffs", dirs_exist_ok=True)
    close(1, support.read_csv(DATA / "bills.csv"))
    earlier = run(write_csv("now.csv", homes(7))).audit.history.results
    proved = [result for result in earlier if result.judgement is PROVED_EARLIER]
    assert len(proved) > 100 and [r.amounts.total for r in proved] == [r.bill.total for r in proved]


def test_a_refund_that_was_decided_on_a_guess_is_carried_as_a_likely_amount():
    for file in guessing.write_rates():
        shutil.move(file, "tariffs")
    rows = guessing.bills("空調契約2種", "空調契約", 5, month=5)
    rows[3]["ガス料金"] += 700
    log, may = WorkingFolder(Path()).log(), write_csv("may.csv", rows)
    for line in run(may).review.lines:
        log.decide([line.key], Decision.REFUND if len(line.results) == 1 else Decision.ACCEPTED)
    assert reconcile.close(may).closed and Path("closed/2026-05/digest.zip").exists()
    items = run(write_csv("june.csv", guessing.bills("空調契約2種", "空調契約2種"))).audit.items
    assert [(item.amount, item.proved, item.decision) for item in items] == [(700, False, "refund")]
