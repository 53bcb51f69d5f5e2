import pytest

import reconcile
from tests.months import TARIFF
from tests.support import write_csv


@pytest.fixture
def trial(tmp_path):
    """Checks rows on the tariff of tests.months. Each list in `earlier` is a file of the history."""
    (tmp_path / "trial.toml").write_text(TARIFF, encoding="utf-8")

    def check(*rows, earlier=(), **options):
        history = [write_csv(tmp_path / f"earlier-{at}.csv", part) for at, part in enumerate(earlier)]
        exports = [write_csv(tmp_path / "bills.csv", rows)] if rows else options.pop("exports")
        return reconcile.check(*exports, **{"tariffs": "trial.toml", "history": history} | options)

    return check
