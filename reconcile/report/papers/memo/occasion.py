"""Which revisions a run's memo is about."""

from reconcile.audit.changeovers import touched
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.core.findings import WRONG
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import Edition

# Each new edition, with the one before it if that is at hand.
Revisions = dict[Edition, Edition | None]


def used_too_early(result: Result, catalogue: Catalogue) -> Edition | None:
    """Return the edition that a wrong bill was put on, if that had not begun for it."""
    if result.status not in WRONG or "edition" not in result.codes or result.edition is None:
        return None
    later = catalogue.neighbours(result.edition)[1]
    used = (dict(f.message.arguments).get("used") for f in result.findings if f.code == "edition")
    return later if later and later.effective in used else None


def revisions_in(audit: Audit) -> Revisions:
    """Return those that touched the run's bills, or the history's in the month before or since.

    One that was applied too early counts as well.
    A fault in the new rates shows whole only in the first month that is billed on them alone.
    """
    rows = [touched(audit.results)]
    if month := audit.month:
        earlier, billed = touched(audit.history.results), set(audit.results.choices(lambda c: c.tariff))
        is_recent = earlier.choices(lambda c: c.tariff in billed and c.month and c.month >= month.shift(-1))
        rows.append(earlier.where(is_recent))
    rulings = {ruling for own in rows for ruling in own.choices(lambda choice: choice.ruling)}
    pairs = {r.crossing.edition: r.crossing.earlier for r in rulings if r and r.crossing}
    catalogue, own = audit.library.catalogue, audit.results
    for result in own.where(own.judgements(lambda judgement: "edition" in judgement.findings.codes)):
        edition = used_too_early(result, catalogue)
        if edition and not any((new.id, new.effective) == (edition.id, edition.effective) for new in pairs):
            pairs[edition] = catalogue.neighbours(edition)[0]
    return dict(sorted(pairs.items(), key=lambda pair: (pair[0].effective, pair[0].title)))
