"""Bills that look alike are judged once. Each must come out as it does when it is judged by itself."""

from dataclasses import replace
from datetime import timedelta
from random import Random

from devtools.bills import any_bill, invented_prices, row_of, write_prices
from devtools.reference import price
from reconcile.audit.bill import judge
from tests.support import bill, period


def near_twins(random):
    """Bills that differ in one thing that their figures do not show, all with the total of one of them."""
    first = any_bill(random)
    moved = (timedelta(days) for days in (-12, -2, 1, 9))
    twins = [
        first,
        *(replace(first, start=first.start + by, end=first.end + by) for by in moved),
        *(replace(first, start=first.start - timedelta(days)) for days in (1, 2)),
        replace(first, kind="閉栓" if first.kind == "定例" else "定例"),
        replace(first, annual=first.annual and 20_000_000),
    ]
    figures = price(
        first, invented_prices(), *random.choice([(), ("fuel-month", -1), ("proration-undue", 1)])
    )
    for twin in twins:
        yield row_of(random.getrandbits(32), twin, figures)


def test_no_bill_takes_another_bills_judgement(check, tmp_path, monkeypatch):
    random, prices = Random(3), write_prices(tmp_path / "prices.csv", invented_prices())
    rows = [row for _ in range(40) for row in near_twins(random)]
    together = list(check(*rows, prices=prices))
    monkeypatch.setattr(judge, "rate_undated", lambda *_: None)
    monkeypatch.setattr(judge, "_MOST_REMEMBERED", 0)
    assert together == list(check(*rows, prices=prices))
    assert {"ok", "overcharged", "undercharged"} <= {row.status for row in together}


def test_an_interruption_frees_only_the_period_that_it_covers(check, tariff):
    stopped = bill(tariff="test", usage=10, total=0, interrupted_days=30)
    rows = (stopped | period(f"2021-05-{day}", "2021-06-09", customer_id=day) for day in (11, 10))
    found = check(*rows, tariffs=tariff("{ basic = 1000, unit = 200 }"))
    assert [row.expected_total for row in found] == [0, 2000]
