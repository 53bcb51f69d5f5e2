"""Which revisions a run's memo is about."""

from reconcile.audit.changeovers import touched
from reconcile.audit.run import Audit
from reconcile.tariff.terms import Edition

# Each new edition, with the one before it if that is at hand.
Revisions = dict[Edition, Edition | None]


def revisions_in(audit: Audit) -> Revisions:
    """Return those that touched the run's bills, or the history's in the month before or since.

    A fault in the new rates shows whole only in the first month that is billed on them alone.
    """
    rows = [touched(audit.results)]
    if month := audit.month:
        earlier, billed = touched(audit.history.results), set(audit.results.choices(lambda c: c.tariff))
        is_recent = earlier.choices(lambda c: c.tariff in billed and c.month and c.month >= month.shift(-1))
        rows.append(earlier.where(is_recent))
    rulings = {ruling for own in rows for ruling in own.choices(lambda choice: choice.ruling)}
    pairs = {r.crossing.edition: r.crossing.earlier for r in rulings if r and r.crossing}
    return dict(sorted(pairs.items(), key=lambda pair: (pair[0].effective, pair[0].title)))
