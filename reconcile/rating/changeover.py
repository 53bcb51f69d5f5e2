"""Which edition prices a period, and whether it is split between two."""

from typing import Literal, NamedTuple

from reconcile.core.months import month_of
from reconcile.core.usage import Period
from reconcile.rating.assumptions import Assumptions
from reconcile.tariff.fields import varied
from reconcile.tariff.terms import Changeover, Edition

# A tariff that says nothing is read as end-date, or under `silent-changeover=by-days` as this.
BY_DAYS = Changeover.model_construct(rule="by-days")


class Crossing(NamedTuple):
    """A period that a changeover rule touched."""

    edition: Edition
    earlier: Edition | None
    outcome: Literal["earlier", "later", "split"]
    terms: Changeover | None
    old_days: int
    new_days: int


def crossing(
    edition: Edition, earlier: Edition | None, period: Period, assumptions: Assumptions
) -> Crossing | None:
    """`edition` is the one in force on the period's last day."""
    first_day, terms = edition.effective, edition.changeover
    old_days = max((first_day - period.start).days, 0)
    if earlier and earlier.until and (first_day - earlier.until).days > 1:
        earlier = None
    if terms is None and edition.monthly:
        return None
    if terms and assumptions.changeover:
        stated = terms.model_fields_set
        terms = varied(terms, **{key: value for key, value in assumptions.changeover if key not in stated})
    if terms is None and assumptions.value("silent-changeover") == "by-days":
        terms = BY_DAYS

    outcome: Literal["earlier", "later", "split"] = "later"
    if terms is None:
        pass
    elif terms.splits:
        outcome = "split" if old_days else "later"
    elif terms.rule == "first-reading":
        last_day = terms.earlier_until or month_of(first_day).last_day
        if period.first_since(first_day) and period.arises <= last_day:
            outcome = "earlier"
    elif terms.earlier_until and period.end <= terms.earlier_until:
        outcome = "earlier"

    if outcome == "later" and not old_days:
        return None
    return Crossing(edition, earlier, outcome, terms, old_days, period.days - old_days)
