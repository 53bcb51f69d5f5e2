"""What either edition alone would give. The invented old one is 200 yen a m3, and the new one 220."""

from pathlib import Path

import pytest

from reconcile.audit.changeovers import changeovers
from reconcile.jobs.exports import audit_exports
from reconcile.jobs.loading import load
from reconcile.jobs.requests import Caller, sources_of
from tests.support import bill, period, write_csv

PUBLISHED = "[fuel]\npublished = true\n"
ADJUSTMENTS = [
    {"tariff": "test", "reading_month": month, "adjustment": yen}
    for month, yen in (("2021-05", 3), ("2021-06", 10))
]


@pytest.mark.parametrize(
    ("old", "new", "adjustments", "expected"),
    [
        ("", '[changeover]\nrule = "end-date"\nearlier_until = 2021-06-30', [], ((10, None), 3000, 3200)),
        (PUBLISHED, '[changeover]\nrule = "end-date"', [], ((None, 10), None, 3200)),
        (
            PUBLISHED,
            PUBLISHED + '[changeover]\nrule = "by-days"\nold_prices_month = "2021-05"',
            ADJUSTMENTS,
            ((5, 5), 3030, 3300),
        ),
    ],
    ids=["the earlier edition", "the earlier one has no prices", "each side keeps its prices"],
)
def test_either_edition_alone(tariff, old, new, adjustments, expected):
    tariff("{ basic = 1000, unit = 200 }", old)
    folder = tariff("{ basic = 1000, unit = 220 }", new, effective="2021-06-01")
    export = write_csv(Path("b.csv"), [bill(tariff="test", usage=10, **period("2021-05-17", "2021-06-15"))])
    sources = sources_of(tariffs=folder, prices=write_csv("p.csv", adjustments) if adjustments else None)
    audit = audit_exports(load([export], sources), Caller("en")).audit
    [changed] = changeovers(audit.results, audit.library)
    assert (changed.volumes, changed.old_alone, changed.new_alone) == expected
