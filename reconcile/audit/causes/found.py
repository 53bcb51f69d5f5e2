"""What is known of a fault that a search has found: how sure it is, and what else would do."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from reconcile.audit.causes import upstream
from reconcile.audit.causes.alike import Attempt, Fault, is_of_one_table
from reconcile.audit.causes.changes import OtherFigure, OtherRounding
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.trying import Trier
from reconcile.audit.causes.weighing import table_of


@dataclass(frozen=True, kw_only=True)
class Found:
    # Other faults that give the same bills, and are about as likely.
    rivals: tuple[tuple[Fault, list[Attempt]], ...]
    # Its figure is no likely one, or those next to it give the same bills too.
    is_approximate: bool
    # It gives at least half of the bills that it would change.
    is_dominant: bool
    # The rows show the wrong figure itself.
    is_printed: bool
    # More of the bills that it would change come from some calculation that was not found.
    is_outnumbered: bool = False
    # See `completeness.py`.
    is_in_patchwork: bool = False
    leaves_a_pattern: bool = False
    # Where its rivals are other changes of the adjustment: the adjustments that they all give.
    adjustments: Sequence[upstream.Adjusted] = ()


def with_rivals(
    fault: Fault, found: Found, before: Found | None, given: Sequence[Attempt], trier: Trier
) -> Found:
    """Add the rivals that it had where it was found before, and other changes of the adjustment."""
    if found.is_printed:
        return found
    rivals, some = dict(found.rivals), upstream.telling(given)
    if before:
        found = replace(found, is_approximate=before.is_approximate and found.is_approximate)
        without = [trier.without(fault, attempt) for attempt in some]
        fitting = {other: [trier.giving([other], a) for a in without] for other, _ in before.rivals}
        rivals = {other: list(filter(None, own)) for other, own in fitting.items() if all(own)}
    if equivalents := dict(upstream.equivalents(fault, given, trier)):
        rivals = {f: own for f, own in rivals.items() if not upstream.is_upstream(f, own[0])} | equivalents
        adjustments = upstream.adjustments(fault, some)
        if all(upstream.adjustments(other, some) == adjustments for other in equivalents):
            # Whatever its figure, the faults on top of it were measured on the true unit prices.
            found = replace(found, adjustments=adjustments, is_approximate=False)
    return replace(found, rivals=tuple(rivals.items()))


def is_patch(fault: Fault, given: Mapping[Fault, Sequence[Attempt]]) -> bool:
    """Tell whether it is a table's figure on top of a fault that needs such a figure in most tables.

    That fault may then have been measured on the one table that has a slip.
    """
    if not (isinstance(fault, OtherFigure) and is_of_one_table(fault)):
        return False
    patched = {f.spot.detail for f in given if isinstance(f, OtherFigure) and f.spot.step == fault.spot.step}
    beneath = Counter(other for attempt in given[fault] for other in attempt.faults if other != fault)
    tables = (set(map(table_of, given[f])) for f, count in beneath.items() if 2 * count > len(given[fault]))
    return any(len(own & patched) > max(len(own - patched), 1) for own in tables)


def is_rival(other: Fault, fault: Fault) -> bool:
    """Tell whether another fault is more than a second way to say this one."""
    if isinstance(other, MistakeKind) and isinstance(fault, MistakeKind):
        return other.part == fault.part or (other.code, other.way) != (fault.code, fault.way)
    if isinstance(other, MistakeKind) or isinstance(fault, MistakeKind):
        return isinstance(other, MistakeKind)
    if isinstance(other, OtherRounding) and isinstance(fault, OtherRounding):
        return other.spot.step != fault.spot.step or other.rounding != fault.rounding
    return other.spot.step != fault.spot.step
