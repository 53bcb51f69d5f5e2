"""More errors never give a better verdict: over kinds of input and of mistake, on invented tariffs."""

from itertools import product
from random import Random

import pytest

from tests.guessing import RATES, Checked, bill, total, write_rates
from tests.support import write_csv

TRUE = "空調契約2種"
# What each kind of export says of a bill, beside its usage and its gas charge.
KINDS = {
    "in full": lambda yen: {},
    "no plan": lambda yen: {"契約種別": "空調契約"},
    "no contract": lambda yen: {"契約種別": None},
    "no utility or plan": lambda yen: {"契約種別": "空調契約", "事業者": None},
    "with its tax": lambda yen: {"内消費税": yen // 11},
    "with an invoice": lambda yen: {"リース料": 550, "請求金額": yen + 550},
    "with what was paid": lambda yen: {"請求金額": yen, "入金額": yen},
}
MONTHS = (None, "検針月", "請求月")
MISTAKES = {
    "last month's prices": lambda usage: total(TRUE, usage, 5),
    "next month's prices": lambda usage: total(TRUE, usage, 7),
    "another plan": lambda usage: total("空調契約1種", usage),
    "another contract": lambda usage: total("一般料金(北地区)", usage),
    "a yen": lambda usage: total(TRUE, usage) + 1,
    "the lease": lambda usage: total(TRUE, usage) + 550,
    "less the lease": lambda usage: total(TRUE, usage) - 550,
    "3% on the unit price": lambda usage: total(TRUE, usage) + RATES[TRUE][1] * usage * 3 // 100,
    "tax on top": lambda usage: total(TRUE, usage) * 11 // 10,
    "tax left out": lambda usage: total(TRUE, usage) - total(TRUE, usage) // 11,
    "a cubic metre": lambda usage: total(TRUE, usage + 1),
}


@pytest.mark.parametrize(("kind", "month_header"), list(product(KINDS, MONTHS)))
@pytest.mark.sweep
def test_spoiling_more_bills_clears_none_and_never_makes_the_month_ready(kind, month_header):
    random, tariffs = Random(f"{kind} {month_header}"), write_rates()

    def checked(usages, amounts):
        rows = (
            bill(at, usage, yen, TRUE, month_header) | KINDS[kind](yen)
            for at, (usage, yen) in enumerate(zip(usages, amounts, strict=True))
        )
        rows = [{key: value for key, value in row.items() if value is not None} for row in rows]
        return Checked(write_csv("bills.csv", rows), tariffs=tariffs)

    for name, mistake in MISTAKES.items():
        usages = random.sample(range(45, 400), random.choice([1, 2, 5, 8]))
        right = [total(TRUE, usage) for usage in usages]
        cleared = set(range(len(usages)))
        for count in sorted({1, (len(usages) + 1) // 2, len(usages)}):
            done = checked(usages, [*map(mistake, usages[:count]), *right[count:]])
            now = {at for at, row in enumerate(done) if row.status == "ok"}
            assert now <= cleared - set(range(count)), (name, count)
            assert not done.is_ready, (name, count)
            cleared = now
            for row in done[:count]:
                # Only another answer to a question can make a wrong bill look right, and never unchecked.
                is_guess = any(code.startswith("guess:") for code in row.codes)
                assert row.status != "unverifiable" or (is_guess and "plausible" in row.codes), (name, count)
