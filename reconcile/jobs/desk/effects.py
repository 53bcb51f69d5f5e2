"""What proposed rates would do to the bills of the folder's open checks."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial
from heapq import nlargest
from operator import attrgetter
from typing import Literal, NamedTuple

from reconcile.audit.results import Judgement
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import SET_ASIDE
from reconcile.core.messages import ReconcileError
from reconcile.core.months import Month
from reconcile.jobs.desk.proposals import Proposal, Tried
from reconcile.jobs.desk.surveys import Bills, audit_of, open_bills
from reconcile.jobs.requests import Caller

MOST_NAMED = 50
Effect = Literal["proved", "contradicted", "likely-right", "likely-wrong", "unproved"]


class Contradicted(NamedTuple):
    who: str
    tariff: str
    month: Month | None
    usage: Amount | None
    billed: Amount
    expected: Amount
    is_proved: bool

    @property
    def difference(self) -> Amount:
        return self.billed - self.expected


@dataclass
class Effects:
    counts: Counter[Effect] = field(default_factory=Counter)
    # Of the bills that it proves wrong.
    over: Amount = 0
    under: Amount = 0
    # The largest, those that are proved first.
    contradicted: list[Contradicted] = field(default_factory=list)


# Whether a bill's total is proved, and what it is or is likely to be. None where nothing says.
_Verdict = tuple[bool, Amount] | None


def _verdict(judgement: Judgement) -> _Verdict:
    if judgement.status in SET_ASIDE:
        return None
    if judgement.expected is not None:
        return True, judgement.expected
    return None if judgement.findings.likely is None else (False, judgement.findings.likely)


def effects_of(proposal: Proposal, tried: Tried, since: Month | None, caller: Caller) -> Effects:
    """Check the bills without it and with it. Those of months before `since` are known to be untouched."""
    effects = Effects()
    touched = [bills for bills in open_bills(proposal.folder) if _reaches(bills, since, caller.lang)]
    for at, bills in enumerate(touched):
        without, with_it = (
            replace(caller, on_progress=partial(_tell, caller, 2 * at + half, 2 * len(touched)))
            for half in (0, 1)
        )
        with bills.request(caller.lang) as request:
            try:
                before = list(audit_of(request, without).results.judgements(_verdict))
            except ReconcileError:
                continue  # Its own screens say why it has no results.
            _compare(
                before, audit_of(replace(request, sources=tried.added_to(request.sources)), with_it), effects
            )
    return effects


def _reaches(bills: Bills, since: Month | None, lang: str) -> bool:
    survey = bills.current(lang)
    return since is None or survey is None or any(each.month.shift(1) >= since for each in survey.months)


def _tell(caller: Caller, done: int, runs: int, stage: str, share: float) -> None:
    within = (share + (stage != "progress.reading")) / 2
    caller.progress("progress.checking", (done + within) / runs)


def _compare(before: list[_Verdict], audit: Audit, effects: Effects) -> None:
    rows, wrong = audit.results, []
    after = zip(rows.positions, rows.judgements(_verdict), rows.amounts(attrgetter("total")), strict=True)
    for was, (position, now, total) in zip(before, after, strict=True):
        if now == was or total is None:
            continue
        if was and was[0] and not (now and now[0]):
            effects.counts["unproved"] += 1
        elif now and now[1] == total:
            effects.counts["proved" if now[0] else "likely-right"] += 1
        elif now:
            effects.counts["contradicted" if now[0] else "likely-wrong"] += 1
            wrong.append((now[0], magnitude(total - now[1]), -position, now[1]))
            if now[0]:
                effects.over += max(total - now[1], 0)
                effects.under += max(now[1] - total, 0)
    for is_proved, _, position, expected in nlargest(MOST_NAMED, wrong):
        result = rows.table[-position]
        bill, tariff = result.bill, result.tariff
        names = dict.fromkeys(filter(None, (bill.customer_name or bill.site, bill.customer_id)))
        effects.contradicted.append(
            Contradicted(
                who=" ".join(names) or f"{bill.layout.place} {bill.cell or bill.row}",
                tariff=audit.library.catalogue.title(tariff) if tariff else bill.tariff or "",
                month=result.month,
                usage=bill.volume,
                billed=bill.total or 0,
                expected=expected,
                is_proved=is_proved,
            )
        )
    effects.contradicted = nlargest(
        MOST_NAMED, effects.contradicted, key=lambda each: (each.is_proved, magnitude(each.difference))
    )
