"""Bills whose tables are known for another month, judged on those tables and one shift of the unit prices."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from reconcile.audit.bill.figures import bill_figures
from reconcile.audit.bill.taxed_notice import is_near, is_taxed_notice
from reconcile.audit.bill.undated import days_giving
from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.mistake import likely_cause
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.estimates.known_tables import UtilityMonth, noticed_shift, on_other_basis, utility_months
from reconcile.audit.estimates.ladders import AnyShift
from reconcile.audit.estimates.shared_price import Billed, share
from reconcile.audit.estimates.shift import Shift, as_if_revised, find_shift
from reconcile.audit.estimates.shift_question import ask, question_about
from reconcile.audit.estimates.verdicts import Estimates, Said, lacks_days, other_days, outlier, plausible
from reconcile.core.exact import signed
from reconcile.core.findings import LIKELIEST, Basis, Finding, Missing
from reconcile.core.messages import msg
from reconcile.rating.library import Library
from reconcile.rating.price import amounts_of

_STALE = "fuel-month"


def judge_by_shift(rows: BillRows, library: Library, found: Estimates) -> Iterator[Said]:
    """Yield the verdicts, and put each month's one question on its bills."""
    replayer = Replayer(library)
    for months in utility_months(rows, library, found):
        shown: dict[object, range | None] = {months[0].known: range(1)}
        if others := on_other_basis(months):
            months = max(months, others, key=_agreeing)
        for month in months:
            before = shown.get(month.month.shift(-1))
            shift = find_shift(month.counts, before, noticed_shift(month, library))
            shown[month.month] = shift.rungs
            if not found.concerns(month.bills.values()):
                continue
            revised = as_if_revised(shift.price, month.contracts) if shift.holds else set()
            for billed, alike in month.bills.items():
                if billed in revised and billed not in month.estimated:
                    title = billed.case.edition.title
                    message = msg("moved.new-tables", tariff=title, month=month.month, known=month.known)
                    ask(alike, Missing("no-tariff", message), found)
            if month.known < month.month:
                # After a gap, what an estimate lacks is less to ask for than each month's change.
                rest = (b for b in month.bills if (before if b in month.estimated else b not in revised))
                question = question_about(month, shift, before, found)
                for has_notice, bills in groupby(sorted(rest, key=_has_notice), _has_notice):
                    ask([p for billed in bills for p in month.bills[billed]], question, found, has_notice)
            yield from _verdicts(month, shift, before, revised, replayer, found)


def _has_notice(billed: Billed) -> bool:
    return billed.case.edition.monthly


def _agreeing(months: Sequence[UtilityMonth]) -> int:
    return sum(share(month.counts, AnyShift()).agreeing for month in months)


def _verdicts(
    month: UtilityMonth,
    shift: Shift,
    before: range | None,
    revised: set[Billed],
    replayer: Replayer,
    found: Estimates,
) -> Iterator[Said]:
    price = shift.price
    source = "notices" if shift.is_noticed else "bills"
    tables = msg(
        f"moved.tables-by-{source}",
        known=month.known,
        yen=signed(AnyShift.yen_of(price.likeliest)),
        bills=price.agreeing,
    )
    for billed, fits in price.fits.items():
        if billed in month.estimated:
            continue
        alike, case, likely = month.bills[billed], price.case(billed), price.total(billed)
        if fits and shift.holds:
            agrees = plausible(msg("moved.agrees", tables=tables), billed.total, Basis.PEERS)
            yield Said(alike, (agrees,), is_firm=True, case=case)
        elif shift.may_be_stale and AnyShift().fitting(billed.case, billed.total, AnyShift().rungs):
            # A contract's own bills would side with the many too, so their verdict must not stand.
            yield Said(alike, (Finding(msg("moved.may-be-stale")),), is_firm=True)
        elif not shift.holds or fits is None:
            yield Said(alike, (Finding(msg("moved.alone" if len(price.fits) == 1 else "moved.no-shift")),))
        elif billed in revised or not billed.total + billed.case.volume:
            # Some tariffs charge nothing for a month without usage.
            yield Said(alike, (Finding(msg("moved.on-old-tables", known=month.known, total=likely)),))
        elif is_taxed_notice(case.edition) and is_near(case, billed.total - likely):
            yield Said(
                alike, (Finding(msg("finding.near-taxed-notice", billed=billed.total, expected=likely)),)
            )
        else:
            flag = outlier(msg("moved.against", tables=tables), billed.total, likely, Basis.PEERS)
            is_stale = bool(before and price.ladder.fitting(billed.case, billed.total, before))
            for result in found.results([p for p in alike if p < found.witnesses_from]):
                if lacks_days(result) and (prorated := days_giving(case, billed.total)):
                    yield Said([result.position], (other_days(prorated[0]),))
                    continue
                assert result.ruling
                causes = replayer.causes(bill_figures(result.bill), result.ruling, amounts_of(case))
                named = [cause._replace(order=LIKELIEST) for cause in causes]
                if is_stale and all(cause.code != _STALE for cause in causes):
                    named.append(likely_cause(_STALE, month.month.shift(-1)))
                yield Said([result.position], (flag, *named), is_firm=is_stale, case=case)
