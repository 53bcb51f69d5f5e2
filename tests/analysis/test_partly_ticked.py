"""Ticking some rows prices no other band, and takes nothing from the analyses. The rates are invented."""

from decimal import Decimal
from random import Random

import pytest

import reconcile
from tests.carrying import TABLES, UTILITY, bill, figure, total
from tests.support import write_csv

GENERAL, BUSINESS, _ = TABLES
SHIFTS = {"2025-10": "0", "2025-11": "2.31", "2025-12": "1.26"}
YEAR_BEFORE = {"2024-10": "-5", "2024-11": "-4", "2024-12": "-3"}
USAGES = {GENERAL: (7, 12, 16, 20, 21, 45, 63, 80, 81, 130, 171, 240), BUSINESS: (200, 296, 341, 455, 614)}


def export(name, shifts, more=0):
    rows = [
        bill(contract, usage + more, shift, month, customer_id=f"{contract}{usage}")
        for month, shift in shifts.items()
        for contract, usages in USAGES.items()
        for usage in usages
    ]
    return write_csv(name, rows)


def sheet(is_ticked):
    """Each month's rows, which end at the usages that the bills show."""
    bands = [(GENERAL, 6, 20), (GENERAL, 20, 80), (GENERAL, 80, 240), (BUSINESS, 199, 614)]
    rows = [
        {"ticked": "○" if is_ticked(month) else "", "utility": UTILITY, "tariff": contract}
        | {"reading_month": month, "above": above, "up_to": up_to, "basic": basic}
        | {"unit_price": Decimal(unit) + Decimal(shift)}
        for month, shift in (YEAR_BEFORE | SHIFTS).items()
        for (contract, above, up_to), (_, basic, unit) in zip(
            bands, TABLES[GENERAL] + TABLES[BUSINESS], strict=True
        )
    ]
    return write_csv("ticks.csv", rows)


@pytest.mark.parametrize("figures", [[], [figure(change="2.31")]])
def test_a_usage_that_prorating_takes_out_of_the_ticked_band_keeps_its_price(figures):
    """614 m³ in 30 days is 430 in 21, which is 614.3 a month."""
    given = {"prices": write_csv("figures.csv", figures)} if figures else {}
    ticks = sheet(lambda month: month == "2025-10")
    lines = reconcile.accrue(export("bills.csv", SHIFTS), as_of="2025-12-31", tariffs=ticks, **given)
    (line,) = (line for line in lines if line.customer_id == f"{BUSINESS}614")
    assert line.amount == int(5500 * Decimal("0.7") + 430 * Decimal("149.98"))


@pytest.mark.parametrize("seed", range(5))
def test_any_ticks_leave_the_analyses_as_they_were(seed):
    random = Random(seed)
    share = random.choice((0.15, 0.5, 0.85))
    ticks = sheet(lambda _: random.random() < share)
    bills, prior = export("bills.csv", SHIFTS), export("prior.csv", YEAR_BEFORE, random.choice((-3, 9)))
    as_of = random.choice(("2025-10-31", "2025-11-05", "2025-12-31"))
    for analysis, options, fields in (
        (reconcile.accrue, {"as_of": as_of}, ["amount"]),
        (reconcile.trend, {"history": prior}, ["volume", "fuel"]),
    ):
        plain, ticked = analysis(bills, **options), analysis(bills, tariffs=ticks, **options)
        for was, now in zip(plain, ticked, strict=True):
            for field in fields:
                # Learnt tables may differ from the true ones by what rounding hides.
                assert abs(getattr(now, field) - getattr(was, field)) <= 3, (was, now)
    for row in reconcile.check(bills, tariffs=ticks):
        assert row.expected_total in (None, row.billed_total) and row.status != "review"


def test_an_unticked_band_has_no_quote():
    ticks = sheet(lambda month: month == "2025-10")
    asked = {"start": "2025-09-11", "end": "2025-10-10", "tariffs": ticks}
    assert reconcile.quote(f"{UTILITY} {BUSINESS}", usage=614, **asked).total == total(BUSINESS, 614)
    with pytest.raises(reconcile.ReconcileError):
        reconcile.quote(f"{UTILITY} {BUSINESS}", usage=615, **asked)
