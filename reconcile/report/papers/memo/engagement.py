"""All that a memo is written from: the run, what its reviewers decided, and what the auditor adds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount
from reconcile.core.months import Month

if TYPE_CHECKING:
    from reconcile.audit.master.compare import Comparison
    from reconcile.folder.filings import Filing


class Engagement(NamedTuple):
    audit: Audit
    review: Review
    materiality: Amount | None
    # The auditor's records, in their own words, of having agreed the tariffs, and the prices, to originals.
    originals: str = ""
    price_originals: str = ""
    # The billing system's rates against the tariffs.
    master: "Comparison | None" = None
    # The closed month that the master was filed with, if this run was given none.
    master_month: Month | None = None
    # The closed months that served as history.
    closed: Sequence["Filing"] = ()
