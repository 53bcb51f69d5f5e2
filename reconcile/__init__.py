"""Checks Japanese city-gas bills against the published tariff, to the yen.

The names in `__all__` are the whole public Python interface. Everything else may change.
"""

from importlib import import_module

# Loading `typing` would take longer than all else before an interrupt can be caught.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from reconcile.core.messages import ReconcileError
    from reconcile.jobs.accrue import accrue
    from reconcile.jobs.answers import Analysis
    from reconcile.jobs.check import check
    from reconcile.jobs.close import CloseResult, close, reopen
    from reconcile.jobs.compare import compare
    from reconcile.jobs.explain import explain
    from reconcile.jobs.extract import ExtractResult, extract
    from reconcile.jobs.outcomes import CheckResult, Explanation, Quote, SettleResult, Summary
    from reconcile.jobs.quote import quote
    from reconcile.jobs.sample import sample
    from reconcile.jobs.settle import settle
    from reconcile.jobs.supplies import supplies
    from reconcile.jobs.trend import trend
    from reconcile.jobs.verify import Verification, verify
    from reconcile.report.text.rows import Row, Settlement
    from reconcile.report.text.steps import Step

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "CheckResult",
    "CloseResult",
    "Explanation",
    "ExtractResult",
    "Quote",
    "ReconcileError",
    "Row",
    "SettleResult",
    "Settlement",
    "Step",
    "Summary",
    "Verification",
    "accrue",
    "check",
    "close",
    "compare",
    "explain",
    "extract",
    "quote",
    "reopen",
    "sample",
    "settle",
    "supplies",
    "trend",
    "verify",
]

# Loaded on first use, so that `reconcile --help` answers at once.
_HOMES = (
    "core.messages",
    "jobs.check",
    "jobs.close",
    "jobs.verify",
    "jobs.outcomes",
    "jobs.quote",
    "jobs.explain",
    "jobs.settle",
    "report.text.rows",
    "report.text.steps",
    "jobs.accrue",
    "jobs.compare",
    "jobs.sample",
    "jobs.trend",
    "jobs.supplies",
    "jobs.extract",
)


def __getattr__(name: str) -> object:
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"reconcile.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'reconcile' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
