"""Tables learnt from totals. The totals come from devtools.unpriced, and the odd tariffs are invented."""

from collections import Counter, defaultdict
from fractions import Fraction as F
from math import floor
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devtools.unpriced import INVENTED, OSAKA, TOKYO, tables, total
from reconcile.audit.estimates.against_tables import Outcome, Seen
from reconcile.audit.estimates.alike import Miss, differing_alike
from reconcile.audit.estimates.intervals import ANY_LINE, SEN, YEN, most_shared
from reconcile.audit.estimates.learnt import rates_of
from reconcile.audit.estimates.months import confirms
from reconcile.audit.estimates.peers import judge_by_peers
from reconcile.core.months import Month

RATES = INVENTED[0].tables


@given(
    st.integers(0, 10**6),
    st.integers(5_000, 60_000),
    st.lists(st.integers(0, 50_000), min_size=1, max_size=30),
)
def test_the_true_line_is_never_cut_away(basic, unit, tenths):
    lines = ANY_LINE
    for volume in (100 * tenth for tenth in tenths):
        lines = lines.through(volume, (basic * SEN + unit * volume) // YEN * YEN)
    least, greatest = lines.at_unit(unit).span(0)
    assert least <= basic * SEN <= greatest


def test_a_total_holds_less_than_a_whole_yen():
    lines = ANY_LINE.through(10_000, 3000 * YEN)
    assert lines.span(10_000) == (3000 * YEN, 3001 * YEN - 1)
    assert lines.through(10_000, 3001 * YEN) is None and lines.through(10_000, 2999 * YEN) is None


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20), st.integers(1, 3)), max_size=8))
def test_the_most_shared_values_are_those_that_counting_finds(given_ranges):
    ranges = [(range(start, stop), weight) for start, stop, weight in given_ranges]
    weights = {value: sum(weight for steps, weight in ranges if value in steps) for value in range(21)}
    best, most = most_shared(ranges)
    assert most == max(weights.values())
    assert [value for steps in best for value in steps] == [v for v in weights if weights[v] == most > 0]


def judged(charge, bills=600, months=1, tenths=False, seed=1):
    """Counts by whether the bill is wrong, and its outcome. One bill in fifty is off by 5 yen or more."""
    random, by_month, made = Random(seed), defaultdict(Counter), []
    adjustments = [F(random.randint(-1500, 2500), 100) for _ in range(months)]
    for number in range(bills):
        days = random.randint(5, 24) if number % 20 == 7 else None
        usage = F(floor(random.lognormvariate(4, 0.9) * (days or 30) / 3), 10)
        usage = usage if tenths else floor(usage)
        error = floor(5 * 200 ** random.random()) * random.choice((-1, 1)) if number % 50 == 3 else 0
        amount = charge(adjustments[number % months], usage, days, random) + error
        month, seen = (
            Month(2025, 1 + number % months),
            Seen(int(usage * 1000), amount, (F(days, 30) if days else 1,)),
        )
        by_month[month][seen] += 1
        made.append((bool(error), month, seen))
    found = judge_by_peers(by_month, dict.fromkeys(by_month, 10))
    return Counter((wrong, found[month].verdicts[seen].outcome) for wrong, month, seen in made)


def plain(rates):
    return lambda adjustment, usage, days, _: total(rates, adjustment, usage, days)


PLAIN = {
    "eight tables": (plain(OSAKA.tables), {}),
    "nearly parallel": (
        plain(tables("20 735.13 154; 50 1223.46 129.65; 100 1227.82 129.52; - 1631.90 125.45")),
        {},
    ),
    "jumps at the limits": (plain(tables("20 1000 200; 100 1500 180; - 5000 160")), {}),
    "one table": (plain(tables("- 2200 150")), {}),
    "tenths of a cubic metre": (plain(RATES), {"tenths": True}),
    "four decimals": (lambda a, usage, days, _: total(RATES, a + F(57, 10_000), usage, days), {}),
    "tax added": (lambda a, usage, days, _: total(RATES, a, usage, days) * 11 // 10, {}),
    "fifty bills a month": (plain(RATES), {"months": 12}),
}


@pytest.mark.parametrize("shape", PLAIN)
def test_plain_tables_pass_the_right_bills_and_find_the_wrong_ones(shape):
    charge, options = PLAIN[shape]
    counts = judged(charge, **options)
    assert counts[False, Outcome.AGREES] >= 580 and counts[True, Outcome.DIFFERS] >= 11
    assert counts[False, Outcome.DIFFERS] == counts[True, Outcome.AGREES] == 0


def less_three_percent(amount):
    return amount - amount * 3 // 100


NOT_PLAIN = {
    "a percentage off": lambda a, usage, days, _: less_three_percent(total(RATES, a, usage, days)),
    "a flow charge": lambda a, usage, days, r: (
        total(RATES, a, usage, days) + 1100 * r.choice((5, 8, 10, 15, 20))
    ),
    "two districts": lambda a, usage, days, r: total(
        RATES if r.random() < 0.7 else TOKYO.tables, a, usage, days
    ),
    "a curve": lambda a, usage, days, _: floor(800 + 300 * float(usage) ** 0.9),
    "noise": lambda a, usage, days, r: r.randint(1000, 50_000),
}


@pytest.mark.parametrize("shape", NOT_PLAIN)
def test_what_plain_tables_do_not_fit_gets_no_verdict(shape):
    assert {outcome for _, outcome in judged(NOT_PLAIN[shape])} <= {Outcome.NO_PLAIN_TABLES, Outcome.TOO_FEW}


UNKNOWN_TERMS = {
    "a few pay by direct debit": lambda a, usage, days, r: (
        total(RATES, a, usage, days) - 55 * (r.random() < 0.1)
    ),
    "most do": lambda a, usage, days, r: total(RATES, a, usage, days) - 55 * (r.random() < 0.9),
    "a few have a percentage off": lambda a, usage, days, r: (
        less_three_percent if r.random() < 0.06 else int
    )(total(RATES, a, usage, days)),
    "nothing is prorated": lambda a, usage, days, _: total(RATES, a, usage),
}


@pytest.mark.parametrize("shape", UNKNOWN_TERMS)
def test_terms_that_we_cannot_see_raise_no_alarm_and_hide_no_mistake(shape):
    counts = judged(UNKNOWN_TERMS[shape])
    assert counts[False, Outcome.DIFFERS] == 0 and counts[True, Outcome.DIFFERS] >= 10


def one_month(*bills):
    counts, month = Counter(Seen(1000 * usage, amount) for usage, amount in bills), Month(2025, 1)
    return judge_by_peers({month: counts}, {month: 10})[month], counts


def right(*usages):
    return [(usage, total(RATES, 0, usage)) for usage in usages]


def test_three_bills_tell_nothing():
    found, _ = one_month(*right(20, 30, 40))
    assert {verdict.outcome for verdict in found.verdicts.values()} == {Outcome.TOO_FEW}


def test_beyond_the_usages_seen_only_a_gross_error_is_flagged():
    found, _ = one_month(*right(*range(20, 67, 3), 400), (500, 10 * total(RATES, 0, 500)))
    assert [verdict.outcome for verdict in found.verdicts.values()][-2:] == [Outcome.TOO_FEW, Outcome.DIFFERS]


def outcome_of(odd, *usages):
    """Among right bills of these usages."""
    counts, month = Counter([odd, *(Seen(1000 * m3, yen) for m3, yen in right(*usages))]), Month(2025, 1)
    return judge_by_peers({month: counts}, {month: 10})[month].verdicts[odd]


FORTY, MANY = total(RATES, 0, 40), range(21, 66, 2)


@pytest.mark.parametrize(
    ("odd", "usages", "outcome"),
    [
        (Seen(40_000, FORTY + 500), (21, 33, 47, 55, 65), Outcome.DIFFERS),
        (Seen(40_000, FORTY + 500), (21, 33, 47, 65), Outcome.TOO_FEW),
        (Seen(40_000, FORTY + 4), MANY, Outcome.DIFFERS),
        (Seen(40_000, FORTY + 3), MANY, Outcome.TOO_FEW),
        (Seen(40_000, FORTY + 500, terms="an option"), MANY, Outcome.TOO_FEW),
        (Seen(40_000, FORTY + 1246, meters=2), MANY, Outcome.AGREES),
        (Seen(20_000, FORTY // 2 + 500, (F(1, 2),)), MANY, Outcome.TOO_FEW),
        (Seen(0, 0), range(15), Outcome.TOO_FEW),
    ],
    ids=[
        "five usages",
        "four",
        "4 yen",
        "3 yen",
        "unlike any",
        "two meters",
        "the only one prorated",
        "free",
    ],
)
def test_what_it_takes_to_flag_one_bill(odd, usages, outcome):
    assert outcome_of(odd, *usages).outcome is outcome


def test_a_line_that_is_only_roughly_known_confirms_nothing():
    assert [confirms((1000 * YEN, (1000 + wide) * YEN), 1003 * YEN) for wide in (6, 7)] == [True, False]


def test_a_short_period_that_pays_a_whole_month_is_named():
    month, halves = (
        Month(2025, 1),
        [Seen(1000 * m3, total(RATES, 0, m3, 15), (F(1, 2),)) for m3 in range(12, 17)],
    )
    odd = Seen(25_000, total(RATES, 0, 25), (F(1, 2),))
    counts = Counter([odd, *halves, *(Seen(1000 * m3, yen) for m3, yen in right(*MANY))])
    assert judge_by_peers({month: counts}, {month: 10})[month].verdicts[odd].cause == "proration-missing"


def test_last_months_price_is_named():
    odd, may, june = Seen(40_000, FORTY), Month(2025, 5), Month(2025, 6)
    months = {
        m: Counter(Seen(1000 * m3, total(RATES, more, m3)) for m3 in MANY)
        for m, more in ((may, 0), (june, 7))
    }
    months[june][odd] = 1
    assert judge_by_peers(months, dict.fromkeys(months, 10))[june].verdicts[odd].cause == "fuel-month"


@pytest.mark.parametrize(
    ("offs", "bills", "excused"),
    [
        ([-2 * m3 for m3 in (30, 41, 52, 63)], 100, True),
        ([110] * 5, 100, True),
        ([110] * 4, 100, False),
        ([-55] * 4, 200, True),
        ([-55] * 4, 201, False),
        ([-331] * 4, 100, False),
        ([-60 * m3 for m3 in (30, 41, 52, 63)], 100, False),
    ],
    ids=["yen a m3", "a fee", "too few for a fee", "2%", "under 2%", "too large a sum", "over a tenth"],
)
def test_bills_that_differ_alike(offs, bills, excused):
    likely = {m3: 3000 + 201 * m3 for m3 in (30, 41, 52, 63, 74)}
    misses = {m3: Miss(yen + off, yen, m3, 1) for (m3, yen), off in zip(likely.items(), offs, strict=False)}
    assert differing_alike(misses, bills) == (set(misses) if excused else set())


def test_the_tables_are_recovered():
    rates = rates_of(*one_month(*right(*range(400))))
    assert [(rate.up_to, F(rate.basic), F(rate.unit)) for rate in rates] == [
        *RATES[:-1],
        (399, *RATES[-1][1:]),
    ]


def test_usages_that_no_table_explains_get_a_blank_row():
    rates = rates_of(*one_month(*right(5, *range(20, 67), 400)))
    assert [(rate.up_to, rate.unit and F(rate.unit)) for rate in rates] == [
        (19, None),
        (66, RATES[1][2]),
        (None, None),
    ]
