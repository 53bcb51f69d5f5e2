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
from reconcile.core.findings import OK, REVIEW, SET_ASIDE, WRONG, Missing, Status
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
    # How many totals it disagrees with.
    differing: int = 0
    # The bills of their contracts and months that agree with it as they did without.
    still_agreeing: int = 0
    # The largest, those that are proved first.
    contradicted: list[Contradicted] = field(default_factory=list)


class _Verdict(NamedTuple):
    status: Status
    # What the bill's total is, or else is likely to be.
    total: Amount
    is_recomputed: bool
    # Only then do the results count its difference as an over- or undercharge.
    is_charged_wrongly: bool
    # A bill that stays likely right is counted too, if it would lack something else.
    lacks: tuple[Missing, ...]

    def effect(self, billed: Amount) -> Effect:
        """Return the word that the results will have for the bill."""
        if self.status in WRONG:
            return "contradicted"
        if self.status is OK:
            return "proved"
        return "likely-wrong" if self.status is REVIEW or self.total != billed else "likely-right"


def _verdict(judgement: Judgement) -> _Verdict | None:
    findings, expected = judgement.findings, judgement.expected
    total = findings.likely if expected is None else expected
    if total is None or judgement.status in SET_ASIDE:
        return None
    return _Verdict(
        status=judgement.status,
        total=total,
        is_recomputed=expected is not None,
        is_charged_wrongly=judgement.status in WRONG and findings.is_charged_wrongly,
        lacks=tuple(finding.missing for finding in findings if finding.missing),
    )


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


def _compare(before: list[_Verdict | None], audit: Audit, effects: Effects) -> None:
    rows, wrong = audit.results, []
    after = zip(rows.positions, rows.judgements(_verdict), rows.amounts(attrgetter("total")), strict=True)
    rates = rows.choices(attrgetter("tariff", "month"))
    agreeing, disputed = Counter[object](), set[object]()
    for was, (position, now, total), rate in zip(before, after, rates, strict=True):
        if now and now == was and now.total == total:
            agreeing[rate] += 1
        if now == was or total is None:
            continue
        if was and was.is_recomputed and not (now and now.is_recomputed):
            effects.counts["unproved"] += 1
        elif now:
            effects.counts[effect := now.effect(total)] += 1
            if effect in ("contradicted", "likely-wrong") and now.total != total:
                wrong.append((now.is_charged_wrongly, magnitude(total - now.total), -position, now.total))
                disputed.add(rate)
            if now.is_charged_wrongly:
                effects.over += max(total - now.total, 0)
                effects.under += max(now.total - total, 0)
    effects.differing += len(wrong)
    effects.still_agreeing += sum(agreeing[rate] for rate in disputed)
    for is_proved, _, position, expected in nlargest(MOST_NAMED, wrong):
        result = rows.table[-position]
        bill, tariff = result.bill, result.tariff
        names = dict.fromkeys(filter(None, (bill.name, bill.customer_id)))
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
