"""Selection is checked by its properties, and projection against a published table and worked figures."""

from collections import Counter
from decimal import Decimal
from hashlib import sha256
from math import comb
from random import Random

import openpyxl
import pytest

import reconcile
from reconcile.analysis.confidence import factor, upper_rate
from tests.support import (
    SAMPLES,
    bill,
    charts_in,
    period,
    read_csv,
    sheet_records,
    sheet_rows,
    sheet_text,
    through_libreoffice,
    write_csv,
)

# The AICPA's confidence factors for monetary-unit samples (5% risk, 0 to 20 errors), as printed at
# https://www.solutioninn.com/study-help/questions/exhibit-fa2-ppsconfidence-factors-for-sample-evaluation-number-of-overstatement-29038940
PUBLISHED = (
    "3.00 4.75 6.30 7.76 9.16 10.52 11.85 13.15 14.44 15.71 16.97"
    " 18.21 19.45 20.67 21.89 23.10 24.31 25.50 26.70 27.88 29.07"
)


def test_the_confidence_factors_are_the_published_ones():
    assert [factor(errors) for errors in range(21)] == list(map(Decimal, PUBLISHED.split()))


@pytest.mark.parametrize("errors, size", [(0, 25), (1, 25), (3, 60), (40, 400), (24, 25)])
def test_the_upper_rate_is_the_first_that_leaves_a_5_percent_chance(errors, size):
    def chance(rate):
        return sum(comb(size, k) * rate**k * (1 - rate) ** (size - k) for k in range(errors + 1))

    rate = upper_rate(errors, size)
    assert chance(rate) <= Decimal("0.05") < chance(rate - Decimal("0.001"))


def billed(number, usage, extra=0, **changes):
    """On the invented tariff: 1,000 + 200 a cubic metre."""
    figures = {
        "customer_id": f"{number:04}",
        "tariff": "test",
        "usage": usage,
        "total": 1000 + 200 * usage + extra,
    }
    return bill(**period("2021-01-11", "2021-02-10"), **figures) | changes


@pytest.fixture
def sample(tariff, tmp_path):
    folder = tariff()
    return lambda rows, size, **options: reconcile.sample(
        write_csv(tmp_path / "b.csv", rows), sample=size, tariffs=folder, **options
    )


@pytest.mark.parametrize("by", ["yen", "random"])
def test_a_seed_draws_the_same_bills_in_any_order(sample, by):
    random = Random(1)
    rows = [billed(number, round(random.lognormvariate(3, 1.5))) for number in range(200)]
    rows += rows[:20]

    def drawn(seed):
        random.shuffle(rows)
        return [(line.customer_id, line.status) for line in sample(rows, 25, sample_by=by, seed=seed)]

    first = drawn(7)
    assert len(first) == 25 and drawn(7) == first != drawn(8)


def test_the_draw_stays_the_same_in_every_release(sample):
    """From SHA-256 of "1": the start is 1 + the digest modulo the interval of 15,000."""
    first = 0x6B86B273FF34FCE19D6B804EFF5A3F5747ADA4EAA22F1D49C01E52DDB7875B4B % 15_000 // 3000
    assert [int(x.customer_id) for x in sample([billed(n, 10) for n in range(20)], 4)] == list(
        range(first, 20, 5)
    )


def test_a_bills_chance_follows_its_amount_or_is_equal(sample):
    rows = [billed(number, usage) for number, usage in enumerate((0, 5, 10, 15, 500))]
    by_yen = Counter(x.customer_id for seed in range(100) for x in sample(rows, 2, seed=seed))
    # Three standard deviations of the likeliest bill are 15.
    assert by_yen["0004"] == 100 and all(abs(by_yen[f"000{n}"] - 10 * (n + 1)) <= 15 for n in range(4))
    at_random = Counter(
        x.customer_id for seed in range(60) for x in sample(rows, 2, seed=seed, sample_by="random")
    )
    assert all(abs(count - 24) < 12 for count in at_random.values()) and len(at_random) == 5


def projection(path):
    return {row[0]: (row[7], row[10]) for row in sheet_rows(path, "Sample")}


# Four bills of 10,000 yen in each interval of 40,000, so that any start draws one of each kind.
KINDS = [(40, 1000), (45, 0), (20, 5000), (50, -1000)]
STRATA = [billed(4 * at + n, *kind) for at, kind in enumerate(KINDS) for n in range(4)] + [
    billed(99, 500, 700)
]


def test_the_projection_is_the_stringer_bound(sample):
    found = sample(STRATA, 5, output="s.xlsx")
    figures = projection("s.xlsx")
    # Taintings of 50% and 10% over, and 10% under. The large bill's 700 yen are not projected.
    assert figures["Projected to the population"] == (24_700, 4000)
    over = 40_000 * (3.00 + 0.5 * (4.75 - 3.00) + 0.1 * (6.30 - 4.75)) + 700
    assert figures["Upper limit at 95% confidence"] == (round(over), 127_000)
    assert figures["Proved by recomputing every bill"] == (24_700, 4000)
    assert figures["Sampling interval"][1] == 40_000 and [x.certain for x in found] == [0, 0, 0, 0, 1]


def test_an_auditor_gets_no_projection_over_bills_that_were_all_recomputed(check, tariff):
    options = {"tariffs": tariff(), "sample": 5, "role": "auditor", "output": "r.xlsx"}
    check(*STRATA, **options)
    assert projection("r.xlsx")["Proved by recomputing every bill"] == (24_700, 4000)
    said = sheet_text("r.xlsx", "Sample")
    assert "13 are misstated" in said and "Projected" not in said and "Upper limit" not in said
    check(*STRATA, billed(100, 10, tariff="未知"), **options)
    assert "Projected to the population" in projection("r.xlsx")


def test_a_random_sample_projects_its_mean(sample):
    rows = [billed(number, number, 30) for number in range(40)]
    assert "projects to 1,200 yen over and 0" in sample(rows, 8, sample_by="random").headlines[1]


def test_a_bill_that_is_not_proved_never_counts_as_right(sample):
    rows = [billed(number, 45, tariff="未知" if number < 4 else "test") for number in range(8)]
    rows += [billed(8, 10, total="x"), billed(9, 0, -1000)]
    found = sample(rows, 2, output="s.xlsx")
    assert [x.audited_total for x in found] == [None, 10_000] and "not complete" in found.headlines[-1]
    assert [row["Overstated"] for row in sheet_records("s.xlsx", "Sampled bills")] == ["", 0]
    assert projection("s.xlsx")["Upper limit at 95% confidence"] == (190_000, 120_000)
    assert (
        "no readable amount" in sheet_text("s.xlsx", "Sample")
        and "8 bills (80,000 yen)" in found.headlines[0]
    )


def test_a_small_population_is_taken_whole(sample):
    assert len(sample(STRATA, 17, output="s.xlsx")) == 17
    assert projection("s.xlsx")["Upper limit at 95% confidence"] == (24_700, 4000)


def test_the_projection_follows_what_the_auditor_enters(sample, tmp_path):
    sample(STRATA, 5, output="s.xlsx")
    book = openpyxl.load_workbook("s.xlsx")
    sheet = book["Sampled bills"]
    sheet.cell(3, [cell.value for cell in sheet[1]].index("Audited") + 1, 8000)
    book.save("edited.xlsx")
    figures = projection(through_libreoffice(tmp_path / "edited.xlsx"))
    assert figures["Projected to the population"] == (32_700, 4000)
    over = 40_000 * (3.00 + 0.5 * 1.75 + 0.2 * 1.55 + 0.1 * 1.46) + 700
    assert figures["Upper limit at 95% confidence"] == (round(over), 127_000)


def test_a_check_of_the_yamanashi_sample_has_25_bills_each_with_its_working(cli):
    rates = ["--tariffs", SAMPLES / "reconstructed", "--prices", SAMPLES / "invented-prices.csv"]
    given = [
        SAMPLES / "changeover.xlsx",
        *rates,
        "--only",
        "yamanashi-water-heater",
        "--sample",
        25,
        "--seed",
        9,
    ]
    ran = cli("check", *given, "--working", 0, "-o", "r.xlsx", "--csv", "r.csv")
    marked = [row for row in read_csv("r.csv") if row["sampled"] == "1"]
    listed = sheet_records("r.xlsx", "Sampled bills")
    assert [row["Customer"] for row in listed] == [row["customer_id"] for row in marked] and len(marked) == 25
    assert "25 of 150 bills" in ran.out and "ok" in {row["status"] for row in marked} and charts_in("r.xlsx")
    working = sheet_text("r.xlsx", "Working")
    assert all(row["Customer"] in working and row["Invoice"] == "□" for row in listed)
    cli("sample", *given, "-o", "s.xlsx", "--csv", "s.csv")
    assert [row["customer_id"] for row in read_csv("s.csv")] == [row["customer_id"] for row in marked]


@pytest.mark.parametrize(
    "words",
    [
        ["--sample", "0"],
        ["--sample", "10001"],
        ["--sample", "x"],
        ["--seed", "1"],
        ["--sample", "5", "--sample-by", "size"],
    ],
)
def test_a_bad_sample_is_refused(cli, words):
    ran = cli("check", SAMPLES / "month-end.xlsx", "--no-report", *words)
    assert ran.status == 2 and "fault" not in ran.err


def digest(text):
    return int(sha256(text.encode()).hexdigest(), 16)


def test_a_random_draw_stays_the_same_in_every_release(sample):
    found = sample([billed(n, 10) for n in range(1, 21)], 4, sample_by="random", seed=7)
    assert {int(x.customer_id) for x in found} == set(
        sorted(range(1, 21), key=lambda n: digest(f"7|{n}"))[:4]
    )


def test_a_bills_last_yen_is_its_own_and_one_as_large_as_the_interval_is_certain(sample):
    start = 1 + digest("1") % 15_000
    rows = [billed(n, 10, total=yen) for n, yen in enumerate((start, 15_000 - start, 7000, 8000, 15_000))]
    first, _, last = sample(rows, 3)
    assert (first.customer_id, last.certain) == ("0000", 1)


def test_the_projection_is_rounded_to_the_nearest_yen_and_its_limit_up(sample):
    # Each bill is 1 yen in 3,001 over, and the interval is 4,501.5: 3 projected, and 13,509.45 at most.
    sample([billed(n, 10, 1) for n in range(3)], 2, output="s.xlsx")
    assert projection("s.xlsx")["Upper limit at 95% confidence"] == (13_510, 13_505)
    # Either bill is 1 yen over, and projects to 6,202 / 3,001 or 6,202 / 3,201 yen.
    rows = [billed(1, 10, 1), billed(2, 11, 1)]
    assert all("projects to 2 yen over" in sample(rows, 1, seed=seed).headlines[1] for seed in range(4))


def test_a_bill_that_may_be_there_twice_has_no_audited_amount_and_is_not_projected(sample):
    overlapping = billed(2, 20, **period("2021-02-01", "2021-03-02"))
    found = sample([billed(1, 10), billed(1, 10), billed(2, 10), overlapping], 4)
    assert [x.audited_total for x in found] == [3000, None, 3000, None]
    assert "projects to 0 yen over" in found.headlines[1]


def test_a_difference_under_review_is_not_an_audited_amount(sample):
    row = {"請求金額" if key == "total" else key: value for key, value in billed(1, 50, 937).items()}
    assert [(x.status, x.audited_total) for x in sample([row], 1)] == [("review", None)]


def test_a_reversed_bill_is_never_drawn_and_a_free_one_only_at_random(sample):
    rows = [billed(1, 10, slip_kind=""), billed(1, 10, total=-3000, slip_kind="取消"), billed(2, 0, -1000)]
    rows.append(billed(3, 10))
    assert [x.customer_id for x in sample(rows, 9)] == ["0003"]
    assert [x.customer_id for x in sample(rows, 9, sample_by="random")] == ["0002", "0003"]
