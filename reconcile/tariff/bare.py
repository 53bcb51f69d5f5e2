"""An edition of which nothing is known but its name and its tax: every rule is the usual one, and assumed."""

from datetime import date
from functools import lru_cache

from reconcile.core.exact import Amount
from reconcile.tariff.terms import FORMAT, Edition, Tax


@lru_cache(maxsize=4096)
def bare_edition(
    tariff_id: str, utility: str, name: str, effective: date, tax_percent: Amount, tax_included: bool = True
) -> Edition:
    return Edition.model_construct(
        format=FORMAT, id=tariff_id, utility=utility, name=name, effective=effective, source="", rates=(),
        monthly=True, tax=Tax(percent=tax_percent, included=tax_included),
    )  # fmt: skip
