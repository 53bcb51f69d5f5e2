"""Audits rows on the tariff of tests.months, for tests that look at more than the results CSV."""

from pathlib import Path

from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.requests import Caller
from tests.months import TARIFF
from tests.support import write_csv

REVERSAL, CORRECTION, REBILL = ({"伝票区分": kind} for kind in ("取消", "訂正", "再請求"))
UNKNOWN = {"契約種別": "別の料金"}
LOST_DIGITS = "1.23E+11"


def audit_of(*files, earlier=(), tariffs=(), **options):
    """Each of `files` and of `earlier` is a list of rows. `tariffs` are given beside the usual one."""
    Path("trial.toml").write_text(TARIFF, encoding="utf-8")
    exports = [write_csv(f"{at}.csv", rows) for at, rows in enumerate(files)]
    history = [write_csv(f"earlier-{at}.csv", rows) for at, rows in enumerate(earlier)]
    options = {"tariffs": ["trial.toml", *tariffs], "history": history} | options
    return run_check(CheckRequest.of(exports, options), Caller("en")).audit


def english(messages):
    return " ".join(message.text("en") for message in messages)
