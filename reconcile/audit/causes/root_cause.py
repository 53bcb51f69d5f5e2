"""A root cause: one fault of a billing system, with all the bills that it made wrong."""

import zlib
from array import array
from collections import defaultdict
from dataclasses import dataclass

from reconcile.audit.bill_table import BillRows
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import Citation

WRONG_FIGURE, WRONG_ROUNDING, CONSTANT_AMOUNT = "wrong-figure", "wrong-rounding", "constant-amount"
_MOST_NAMED = 6


def cause_id(key: str) -> str:
    """Return a short name for a key. The letter keeps a spreadsheet from reading it as a number."""
    return f"C{zlib.crc32(key.encode()):08X}"


def by_cause(rows: BillRows) -> dict[str, BillRows]:
    """Return the rows of each cause's id. One with two faults is among those of both."""
    found: defaultdict[str, array[int]] = defaultdict(lambda: array("I"))
    caused = rows.where(rows.judgements(lambda judgement: judgement.findings.cause_ids))
    for ids, own in caused.split(caused.judgements(lambda j: frozenset(j.findings.cause_ids))).items():
        for id_ in ids:
            found[id_].extend(own.positions)
    return {id_: BillRows(rows.table, array("I", sorted(own))) for id_, own in found.items()}


@dataclass(frozen=True, kw_only=True, eq=False)
class RootCause:
    # The same fault has the same key in any run and any month.
    key: str
    code: str
    # The ids of the tariffs that have it, which are one utility's.
    tariffs: tuple[str, ...]
    # What is wrong, as "Unit price of table C".
    subject: Message
    # Two figures, or two roundings in words. None for a known mistake that has neither.
    used: Amount | Message | None
    right: Amount | Message | None
    clause: Citation | None
    # One sentence that says all this, the clause included.
    message: Message
    # Why it is not certain: another change explains its bills as well, or a figure next to this one does.
    doubt: Message | None = None
    # The run's own, proved wrong or wrong in their lines alone. One with two faults is a bill of both.
    bills: BillRows
    # The yen that are due to it, neither of them negative.
    overcharged: Amount
    undercharged: Amount
    # The run's bills that it would have changed, but that are right.
    spared: BillRows
    # It is one figure, and no bill that uses the figure agrees with ours. So ours may be the wrong one.
    is_throughout: bool = False
    # The file, with the cell or key, that has our figure. None if it is not one of the user's files.
    entered_at: Message | None = None
    # The export's own columns that single its bills out, and when it began. `extent.py` adds them.
    where: Message | None = None
    since: Message | None = None

    @property
    def is_certain(self) -> bool:
        return self.doubt is None

    @property
    def title(self) -> Message:
        """What is wrong, with what was used and what is right, in a few words."""
        if self.used is None or self.right is None:
            return self.subject
        key = "root.title-either" if self.is_throughout else "root.title"
        return msg(key, subject=self.subject, used=self.used, right=self.right)

    @property
    def either_side(self) -> Message | None:
        """That either the billing or our entry is wrong, where the bills cannot tell which."""
        return (
            msg("root.either", place=self.entered_at or msg("root.shipped")) if self.is_throughout else None
        )

    def contracts(self, catalogue: Catalogue) -> str:
        """Return the names of its tariffs, with the utility's only before the first."""
        first, *others = (catalogue.editions[id_][-1] for id_ in self.tariffs)
        names = [first.title, *(other.name for other in others)]
        return " / ".join(names[:_MOST_NAMED]) + (" …" if names[_MOST_NAMED:] else "")

    @property
    def runs_both_ways(self) -> bool:
        return bool(self.overcharged and self.undercharged)

    @property
    def id(self) -> str:
        return cause_id(self.key)
