"""All that a memo is written from: the run, what its reviewers decided, and what the auditor adds."""

from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount

if TYPE_CHECKING:
    from reconcile.audit.master.compare import Comparison


class Engagement(NamedTuple):
    audit: Audit
    review: Review
    materiality: Amount | None
    # The auditor's record, in their own words, of having agreed the tariffs and prices to the originals.
    originals: str
    # The billing system's rates against the tariffs.
    master: "Comparison | None"
