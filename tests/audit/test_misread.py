"""Misread meters. All usages are invented, and the yen are worked from the tariff of tests.months."""

from pathlib import Path

import pytest

import reconcile
from benchmarks.usage import given_back, misreadings, too_high
from reconcile.audit.history import History
from tests.audit.test_usage_limits import among, bills
from tests.months import TARIFF, day, price
from tests.reviewing import decide
from tests.support import write_csv

LEVEL = [(300,) * 15] * 3


def queried(result):
    return [(line.customer_id, line.period_end.month) for line in result if "usage-spike" in line.codes]


def test_the_largest_error_of_a_fifty_site_trial(trial):
    peers = [(236, 284, 306), (327, 370, 393), (782, 854, 896), (934, 1142, 1162), (229, 240, 268)]
    result = trial(*among(10, (666, 1743, 865), peers))
    assert queried(result) == [("x", 11)] and not result.summary.clean
    assert [(line.status, line.difference) for line in result][1] == ("review", 0)


@pytest.mark.parametrize(
    ("first", "usages", "peers", "months"),
    [
        (6, (300, 610, 300), LEVEL, [7]),
        (6, (300, 590, 300), LEVEL, []),
        (6, (300, 610), LEVEL, [7]),
        (6, (610, 300, 300), LEVEL, [6]),
        (6, (300, 610), [], [7]),
        (10, (300, 750, 330), [], [11]),
        # 48 m3 of table B are 10,070 yen, and 47 are 9,860.
        (6, (30, 78, 30), LEVEL, [7]),
        (6, (30, 77, 30), LEVEL, []),
        # The limit is up to a tenth lower where the peers disagree.
        (6, (300, 560), [(300, 260), (300, 300), (300, 340)], [7]),
        (6, (300, 530), [(300, 200), (300, 300), (300, 360)], []),
        # Twice what the season suggests, whichever way that goes.
        (11, (300, 750), [(300, 450)] * 3, []),
        (11, (300, 950), [(300, 450)] * 3, [12]),
        (4, (300, 450), [(300, 200)] * 3, [5]),
        (4, (300, 310), [(300, 120)] * 3, []),
        # A season that some peers share, that has begun already, or that no peer can show.
        (11, (300, 700), [*LEVEL * 3, *[(300, 600)] * 3], []),
        (10, (200, 300, 700), LEVEL, []),
        (11, (300, 750), [], []),
        (11, (300, 950), [], [12]),
        (9, (300, 310, 300, 750), [], [12]),
        (3, (750, 300), [], []),
        # It was so last year, or the month beside it is the odd one.
        (6, (700, *[300] * 11, 700), LEVEL, []),
        (6, (300, 100, 300), LEVEL, []),
        (6, (300, 300, 100, 100, 300), LEVEL, []),
        (6, (700, 700, 300, 300, 300, 700, 700), LEVEL, []),
        (6, (100, *[300] * 6), LEVEL, []),
        # A second high reading clears no first, where the peers show that it is no season.
        (6, (300, 300, 700, 700), LEVEL, [8]),
        (10, (430, 1271, 1272), LEVEL, [11]),
        (9, (429, 430, 4211, 4212, 4213), LEVEL, [11]),
        (6, (300, 700, 450), LEVEL, [7]),
        (6, (300, 300, 700, 700), [], []),
        (6, (300, 300, 700, 700), [*LEVEL * 3, *[(300, 300, 700, 700)] * 3], []),
        (3, (300, 300, 300, 700, 300, 700), LEVEL, [6, 8]),
        # The next reading gives it back.
        (6, (300, 450, 150), LEVEL, [7]),
        (6, (300, 450, 150, 300), [], [7]),
        (6, (300, 600, 0, 300), LEVEL, [7]),
        (6, (300, 450, 300), LEVEL, []),
        (6, (300, 330, 100), LEVEL, []),
        (10, (650, 821, 482), LEVEL, [11]),
        (10, (650, 821, 482), [(300, 260, 330), (300, 300, 300), (300, 340, 280)], []),
        (10, (650, 821, 482), [], []),
        (6, (3000, 3300, 2700), LEVEL, []),
        (6, (20, 30, 10, 20), LEVEL, []),
        (6, (300, 450, 150), [(300, 450, 150)] * 3, []),
        (6, (300, 450, 150), [*LEVEL * 3, *[(300, 450, 150)] * 3], []),
    ],
)
def test_what_is_queried(trial, first, usages, peers, months):
    found = queried(trial(*among(first, usages, peers)))
    assert [month for customer, month in found if customer == "x"] == months


def test_a_misread_peer_casts_no_doubt_on_the_few_others(trial):
    assert queried(trial(*among(6, (300, 900, 300), LEVEL[:2]))) == [("x", 7)]


def test_a_contract_for_one_season_may_begin_it(trial):
    assert queried(trial(*bills(6, (100, 700), 契約種別="空調夏期契約"))) == []
    assert queried(trial(*bills(6, (100, 1000), 契約種別="空調夏期契約"))) == [("x", 7)]


def test_it_says_what_hangs_on_it(trial):
    *_, line = trial(*bills(6, (300, 300, 750)), lang="en")
    # July's 300 m3 were for 30 days, and August's period has 31.
    assert "2.4 times the 310 m3" in line.message and f"{price(750) - price(310):,} yen" in line.message


def test_a_bill_with_no_tariff_is_queried_on_its_own_total(trial):
    assert queried(trial(*bills(6, (300, 750, 300), 契約種別="別の料金"))) == [("x", 7)]
    assert queried(trial(*bills(6, (15, 40, 15), 契約種別="別の料金"))) == []


def test_a_rise_that_has_passed_is_queried_on_the_bill_that_gives_it_back(trial):
    *earlier, now = bills(6, (300, 450, 150))
    assert queried(trial(now, earlier=[earlier])) == [("x", 8)]


@pytest.mark.parametrize(
    ("options", "count"),
    [({}, 1), ({"spike_ratio": 3}, 0), ({"spike_ratio": "2.4倍"}, 1), ({"spike_yen": "100,000"}, 0)],
)
def test_both_figures_are_options(trial, options, count):
    assert len(queried(trial(*bills(6, (300, 750, 300)), **options))) == count


def test_lower_figures_query_more(trial):
    assert queried(trial(*bills(6, (10, 17, 10)), spike_ratio=1.5, spike_yen=0)) == [("x", 7)]


def in_a_folder(cli, setting):
    cli("init", ".")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    settings = Path("reconcile.toml")
    settings.write_text(f"{settings.read_text(encoding='utf-8')}\n{setting}\n", encoding="utf-8")


def test_a_rise_that_was_decided_on_is_not_queried_again_when_it_is_given_back(cli):
    in_a_folder(cli, "")
    june, july, august = (write_csv(f"{n}.csv", [bill]) for n, bill in enumerate(bills(6, (300, 610, 10))))
    assert reconcile.close(june).closed and not reconcile.close(july, output="r.xlsx").closed
    decide("r.xlsx", {"x": "Accepted"})
    assert reconcile.close(july, output="r.xlsx").closed and reconcile.close(august).closed


@pytest.mark.parametrize(("is_on_record", "found"), [(False, [("x", 8)]), (True, [])])
def test_a_rise_that_lasts_is_queried_until_a_closed_month_has_it(trial, monkeypatch, is_on_record, found):
    monkeypatch.setattr(History, "was_found", lambda *_: is_on_record)
    rows = among(6, (300, 900, 900), LEVEL)
    june, july, august = ([bill for bill in rows if bill["今回検針日"] == day(month)] for month in (6, 7, 8))
    assert queried(trial(*august, earlier=[june, july])) == found


def test_a_folder_keeps_them_and_a_filing_is_verified_on_them(cli):
    in_a_folder(cli, "spike_ratio = 2.6")
    june, july = (write_csv(f"{bill['今回検針日']}.csv", [bill]) for bill in bills(6, (300, 750)))
    assert reconcile.close(june).closed
    assert cli("check", july, "--strict").status == 0
    assert cli("check", july, "--strict", "--spike-ratio", "2").status == 1
    assert reconcile.close(july).closed and reconcile.verify(f"{day(7):%Y-%m}") == ()


@pytest.mark.parametrize(
    "setting", ["spike_ratio = 1", "spike_ratio = true", "spike_yen = -1", "spike_yen = [1]"]
)
def test_a_figure_that_cannot_be_is_refused_by_name(cli, setting):
    in_a_folder(cli, setting)
    ran = cli("check", write_csv("6.csv", bills(6, (30,))))
    assert ran.status == 2 and setting.split()[0] in ran.err


@pytest.mark.parametrize("misread", [too_high, given_back])
def test_nine_in_ten_are_found_among_noisy_shops(trial, tmp_path, misread):
    found, alarms = misreadings(tmp_path, 50, 3, 12, misread)
    assert found >= 0.9 and alarms <= 0.005
