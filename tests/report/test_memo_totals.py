"""The memo weighs each error once, over the months around a revision. All figures are invented."""

import random
import re
from pathlib import Path

import pytest

from tests.report.test_memo import section, split
from tests.report.test_memo_signing import decide, july, run  # noqa: F401
from tests.support import period, read_csv

# On the new edition, 10 m3 cost 10 x 20 yen more.
EARLY = 200


def may(number, extra=0):
    """1,000 + 10 x 200."""
    return split(number, extra - 100, **period("2021-04-17", "2021-05-16"))


def weighed(memo):
    found = re.search(r"come to ([\d,]+) yen over and ([\d,]+) yen under", memo)
    return tuple(int(figure.replace(",", "")) for figure in found.groups())


def each_way(amounts):
    return sum(yen for yen in amounts if yen > 0), -sum(yen for yen in amounts if yen < 0)


def close(run, rows, name):  # noqa: F811
    run(rows, name=name)
    decide("refund")
    done = run(rows, name=name, command="close")
    assert done.status == 0, done.out
    return done


def filed_differences(month):
    return [int(row["difference"] or 0) for row in read_csv(Path(f"closed/{month}/1/results.csv"))]


@pytest.mark.parametrize("seed", range(2))
def test_each_error_is_weighed_once_however_it_was_settled(run, seed):  # noqa: F811
    rng, customers = random.Random(seed), range(1, 16)
    slips = iter(rng.sample(range(301, 900, 7), 6))
    in_may = dict.fromkeys(range(1, 6), EARLY) | {6: next(slips)}
    in_june = {n: next(slips) for n in (4, 7, 8)}
    in_july = {9: next(slips), 10: -next(slips)}
    # 1 is refunded in June and 2 in July. 3 and 4 are refunded too little, and 7 too much. 5 is never.
    too_much = rng.randrange(1, 50)
    refunded_in_june = {1: EARLY}
    refunded_in_july = {
        2: EARLY,
        3: rng.randrange(120, 190),
        4: rng.randrange(1, 100),
        7: in_june[7] + too_much,
    }

    def month(bill, errors, refunds):
        return [bill(n, errors.get(n, 0)) | {"精算額": -refunds.get(n, 0)} for n in customers]

    first = close(run, month(may, in_may, {}), "may.csv").memo
    assert "5 bill(s) were put on the new edition too early (1,000 yen over" in first
    assert "changeover itself are not yet covered" in section(first, 8)
    second = close(run, month(split, in_june, refunded_in_june), "june.csv").memo
    filed = filed_differences("2021-05") + filed_differences("2021-06")
    assert weighed(second) == each_way([*in_may.values(), *in_june.values()]) == each_way(filed)
    third = run(month(july, in_july, refunded_in_july), name="july.csv").memo
    assert weighed(third) == each_way([*filed, *in_july.values(), -too_much])
    assert "5 bill(s) were put on the new edition too early" in third
    assert re.search(r"covers the readings of 2021-05\D+2021-07", section(third, 8))


def test_months_that_are_checked_together_weigh_the_same(run):  # noqa: F811
    rows = [may(1, EARLY), may(2, EARLY), split(1) | {"精算額": -EARLY}, split(2) | {"精算額": -150}]
    assert weighed(run([{"精算額": 0} | row for row in rows]).memo) == (2 * EARLY, 0)


def test_a_wrong_bill_that_is_a_duplicate_too_is_weighed_once_and_named_so(run):  # noqa: F811
    rows = [split(1, 6), split(1, 6), split(2)]
    assert "may be there twice" in run(rows).memo
    said = close(run, rows, "june.csv").memo
    assert weighed(said) == (6 + 3106, 0) and "may be there twice" not in said
    assert "0001 Billed twice 3106" in section(said, 6)
    assert "month before the revision (2021-05) is not covered" in section(said, 8)
    assert weighed(run([july(1), july(2)], name="july.csv").memo) == (6 + 3106, 0)


@pytest.mark.parametrize("yen", [4999, 5000])
def test_a_reconciling_item_is_shown_and_limits_it_if_material(run, yen):  # noqa: F811
    item = "--control-total", 3100 + yen, "--reconciling-yen", yen, "--reconciling-reason", "A stove"
    said = run([split(1)], *item).memo
    assert "'A stove'" in section(said, 3) and f"item of {yen:,} yen ('A stove')" in section(said, 8)
    assert ("must be vouched" in said) == (yen == 5000) and "No ledger" not in said
