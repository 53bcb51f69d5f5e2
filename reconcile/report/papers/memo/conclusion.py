"""What limits the work, and a draft conclusion that says no more than was checked."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from reconcile.audit.review_lines import has_only_root_causes
from reconcile.audit.run import Audit
from reconcile.audit.totals import leading_code, sides_used
from reconcile.core.exact import Amount, Rounding, magnitude
from reconcile.core.findings import INVALID, REVIEW, UNVERIFIABLE, WRONG
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.intake.tables.records import InputFile
from reconcile.rating.assumptions import READINGS
from reconcile.report.papers.memo.cautions import (
    cautions,
    on_prices,
    on_rates,
    open_warnings,
    unknown_subsidies,
)
from reconcile.report.papers.memo.earlier import causes_weighed, earlier_items, tied_months
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.papers.memo.follow_up import (
    are_our_rates_doubted,
    open_beyond_bills,
    still_to_look_into,
    unpriced_missed_bills,
    unproved_earlier,
)
from reconcile.report.papers.memo.layout import Line, Table, bullets, column, sentence
from reconcile.report.papers.memo.population import OUTCOMES, Population, outcome_of
from reconcile.report.papers.memo.results import (
    is_material,
    ledger_lacking,
    reconciling_items,
    unproved_amounts,
)
from reconcile.report.papers.memo.weighing import all_errors, proved_errors
from reconcile.report.papers.memo.words import editions_named, months_named, without_options
from reconcile.report.sheets.evidence import assumed_in, not_checked_in
from reconcile.report.text.labels import code_name, tariff_name
from reconcile.report.text.terms import changeover_terms
from reconcile.tariff.terms import Edition

# The memo words these itself. Any other obstacle to closing limits it in the verdict's own words.
_COUNTED = {"summary.verdict-controls", "summary.verdict-left-out"}
_SAID = {f"evidence.not-{key}" for key in ("unverifiable", "invalid", "excluded", "ledger", "editions")}


def limits(work: Engagement, population: Population) -> list[Message]:
    """Return all that the conclusion does not reach or rests on. They are few, whatever the run's size."""
    audit, bills, to_look_into = work.audit, population.all, still_to_look_into(work)
    unproved = {outcome: (bills.bills[outcome], bills.billed[outcome]) for outcome in OUTCOMES[2:]}
    unproved["look-into"] = to_look_into.rows, to_look_into.billed
    found = [
        msg(f"memo.limit-{key}", count=count, yen=yen) for key, (count, yen) in unproved.items() if count
    ]
    counts = {
        "before": is_before_revision(population),
        "earlier": unproved_earlier(work, population),
        "unpriced": unpriced_missed_bills(work, population),
        "questions": len(audit.totals.missing),
        "unread": len(audit.left_out),
        "excluded": audit.totals.excluded.rows,
        "one-sheet": any(said.key == "left.not-chosen" for said in audit.not_run),
        "controls": sum(not control.agrees for control in audit.controls),
        "reconciling": any(
            of == "total" and work.materiality is not None and is_material(magnitude(yen), work.materiality)
            for of, yen, _ in (*reconciling_items(audit), *earlier_items(work, population))
        ),
        "invented": any(warning.key == "notice.invented" for warning in audit.warnings),
        "our-rates": are_our_rates_doubted(work),
        "warnings": len(open_warnings(audit)),
        "notices": 0 if work.originals else len(on_rates(audit)) - len(on_prices(audit)),
        "prices": 0 if work.price_originals else len(on_prices(audit)),
        "subsidy": len(unknown_subsidies(audit)),
        "assumed": not work.originals and _rests_on_assumptions(audit, population),
        "master": len(work.master.not_compared) if work.master else 0,
        "not-run": sum(said.key != "refused.left-out" for said in audit.not_run),
        "files-left-out": sum(said.key == "refused.left-out" for said in audit.not_run),
    }
    found += (msg(f"memo.limit-{key}", count=int(count)) for key, count in counts.items() if count)
    if others := tuple(said for said in open_beyond_bills(work) if said.key not in _COUNTED):
        found.append(msg("memo.limit-others", parts=others))
    return [*found, *filter(None, [ledger_lacking(audit)])]


def is_before_revision(population: Population) -> bool:
    """Tell whether the memo is only about bills that were put on the new edition too early."""
    return not any(branch.is_touched or branch.kind == "after" for branch in population.by_branch) and bool(
        population.too_early.count
    )


def _rests_on_assumptions(audit: Audit, population: Population) -> bool:
    is_silent = any(branch.clause and branch.clause.standing != "stated" for branch in population.by_branch)
    return is_silent or bool(population.assumed or audit.library.assumptions.alternatives)


def findings(work: Engagement, population: Population) -> Iterator[Message]:
    """Yield the sentences that lead to the conclusion."""
    audit, touched, bills = work.audit, population.touched, population.all
    scopes = {"touched": touched} if touched.count else {}
    for scope, own in (scopes if bills.count == touched.count else scopes | {"all": bills}).items():
        outcome = "unproved" if not own.proved else "wrong" if own.bills["wrong"] else "right"
        yield msg(
            f"memo.found-{outcome}",
            scope=msg(f"memo.scope-{scope}", count=own.count),
            proved=own.proved,
            wrong=own.bills["wrong"],
            over=own.over,
            under=own.under,
        )
    if (late := audit.totals.late).rows:
        yield msg("memo.found-late", over=late.over, under=late.under)
    if looked_into := bills.bills["look-into"] - still_to_look_into(work).rows:
        yield msg("memo.found-looked-into", count=looked_into)
    if covered := population.covered:
        yield msg("memo.covers", months=months_named(covered))
    if (early := population.too_early).count:
        yield msg("memo.found-early", count=early.count, over=early.over, under=early.under)
    before = {month_of(edition.effective).shift(-1) for edition in population.revisions}
    if lacking := sorted(before.difference(covered)):
        yield msg("memo.not-month-before", months=months_named(lacking))
    errors, proved = all_errors(work, population), proved_errors(audit)
    if (errors.over, errors.under) != (proved.over, proved.under):
        yield msg("memo.found-in-all", over=errors.over, under=errors.under)
    if unpriced := unpriced_missed_bills(work, population):
        yield msg("memo.found-unpriced", count=unpriced)
    if bills.bills["wrong"] or errors.over or errors.under:
        yield _against(errors.over, errors.under, work.materiality)
    decided = sum(each.is_final for result, each in work.review.decisions.items() if result.status in WRONG)
    if undecided := bills.bills["wrong"] - decided:
        yield msg("memo.found-undecided", count=undecided)
    if causes := causes_weighed(audit, population):
        yield msg("memo.systematic", count=len(causes))
    if work.materiality is not None:
        for cause in causes:
            if is_material(yen := max(cause.over, cause.under), work.materiality):
                yield msg("memo.material-cause", number=cause.number, cause=cause.name, yen=yen)
    if work.master and work.master.differences:
        yield msg("memo.found-master", count=len(work.master.differences))
    if unproved := unproved_amounts(work).values():
        largest = max(max(tally.over, tally.under) for tally in unproved)
        is_large = work.materiality is not None and is_material(largest, work.materiality)
        yield msg("memo.unproved-material" if is_large else "memo.unproved-apart")
    for of, difference, reason in reconciling_items(audit):
        yield msg(f"memo.reconciling-{of}", difference=difference, reason=reason)
    tied = tied_months(work, population)
    if tied:
        yield msg("memo.earlier-tied", months=months_named(sorted(tied)))
    if untied := sorted(population.earlier.keys() - tied.keys()):
        yield msg("memo.earlier-untied", months=months_named(untied))
    if population.earlier:
        yield msg("memo.of-this-month")
    if work.originals and _rests_on_assumptions(audit, population):
        yield msg("memo.premised")


def opinion(work: Engagement, population: Population, is_limited: bool) -> Message | None:
    """Return the conclusion. There is none on errors that have not been weighed."""
    errors, materiality = all_errors(work, population), work.materiality
    if not (population.touched if population.touched.count else population.all).proved:
        return msg("memo.no-conclusion")
    if is_limited:
        return msg("memo.limited")
    if not (population.all.bills["wrong"] or errors.over or errors.under):
        return msg("memo.clean")
    if materiality is None:
        return None
    if is_material(max(errors.over, errors.under), materiality):
        return msg("memo.adverse")
    if not (wrong := population.all.bills["wrong"]):
        return msg("memo.except-for")
    # Small amounts on half of the bills are no clean result.
    percent = Rounding("up", 1).apply(Fraction(100 * wrong, population.all.count))
    return msg("memo.except-for-bills", count=wrong, percent=percent)


def _against(over: Amount, under: Amount, materiality: Amount | None) -> Message:
    if materiality is None:
        return msg("memo.not-weighed")
    ways = tuple(
        msg(f"root.{way}", yen=yen)
        for way, yen in (("over", over), ("under", under))
        if is_material(yen, materiality)
    )
    return msg("memo.material" if ways else "memo.immaterial", yen=materiality, ways=ways)


def assumed_and_unchecked(
    work: Engagement, population: Population, files: Sequence[InputFile], lang: str
) -> Iterator[Line | Table]:
    def listed(key: str, messages: Iterable[Message]) -> Table:
        return bullets(msg(f"memo.{key}"), (without_options(said.text(lang)) for said in messages))

    audit = work.audit
    columns = [column("outcome", 5), column("contract", 12), column("reason"), column("bills", 3, "yen")]
    yield Table(columns, _unproved_bills(audit, lang), caption=msg("memo.unproved-bills"), weight=4)
    yield listed("unread", audit.left_out)
    yield listed("cautions", cautions(work))
    if work.originals and len(on_rates(audit)) > len(on_prices(audit)):
        yield sentence(msg("memo.answered"))
    if work.price_originals and on_prices(audit):
        yield sentence(msg("memo.prices-answered"))
    yield bullets(msg("memo.assumed"), _assumed(audit, population, lang))
    is_priced = any(side.prices for side, _ in sides_used(audit.totals))
    done = {
        "not-filed": work.originals,
        "not-published": work.price_originals or not is_priced,
        "no-master": work.master,
    }
    lacking = [msg(f"memo.{key}") for key, is_done in done.items() if not is_done]
    said = {*audit.left_out, *audit.notices}
    unchecked = (m for m in not_checked_in(audit, files) if m.key not in _SAID and m not in said)
    yield listed("unchecked", (*lacking, *unchecked))


def _unproved_bills(audit: Audit, lang: str) -> list[list[object]]:
    counts = Counter[tuple[str, str, str]]()
    for result in audit.results.bills().with_status({REVIEW, UNVERIFIABLE, INVALID}):
        code = next((finding.missing.code for finding in result.findings if finding.missing), None)
        reason = without_options(code_name(code or leading_code(result), lang))
        if result.status is INVALID:
            reason = msg("memo.unreadable").text(lang)
        elif result.findings.cause_ids and has_only_root_causes(result):
            reason = msg("memo.lines-only").text(lang)
        name = tariff_name(result.tariff, audit.library.catalogue) or msg("label.unknown").text(lang)
        counts[outcome_of(result), name, reason] += 1
    return [[msg(f"memo.head-{outcome}"), *rest, count] for (outcome, *rest), count in counts.most_common()]


def _assumed(audit: Audit, population: Population, lang: str) -> Iterator[Message]:
    chosen, branches = audit.library.assumptions, population.by_branch
    used = {
        "silent-changeover": any(not edition.changeover for edition in population.revisions),
        "split-table": any("prorated" in branch.kind for branch in branches),
    }
    for name in READINGS:
        if used.get(name) or name in chosen.alternatives:
            yield msg("memo.reading", text=msg(f"reading.{name}-{chosen.value(name)}"))
    stated = (edition.changeover for edition in population.revisions)
    if any(terms and changeover_terms(terms, lang).keys() - terms.model_fields_set for terms in stated):
        yield msg("memo.usual-split")
    counted = tuple(
        msg("memo.counted", rule=msg(f"rule.{topic}" if topic else "memo.interpreted"), count=count)
        for topic, count in sorted(population.assumed.items(), key=lambda item: (-item[1], item[0]))
    )
    if counted:
        yield msg("memo.assumed-steps", rules=counted)
    by_rules = defaultdict[tuple[str, ...], list[Edition]](list)
    for edition in dict.fromkeys(side.edition for side, _ in sides_used(audit.totals)):
        # How an old edition itself began has no bearing on these bills.
        is_new = (edition.under_notice or edition) in population.revisions
        if rules := tuple(rule for rule in assumed_in(edition) if is_new or rule != "changeover"):
            by_rules[rules].append(edition)
    for rules, editions in by_rules.items():
        names = tuple(msg(f"rule.{rule}") for rule in rules)
        yield msg("memo.assumed-rules", edition=editions_named(editions, lang), rules=names)
    yield msg("memo.always-assumed")
    if any(r.annual is None and r.pricing and r.pricing.side.subsidy for r in audit.totals.rulings):
        yield msg("memo.assumed-annual")
    if any(audit.results.judgements(lambda judgement: judgement.case and judgement.case.curtailment)):
        yield msg("memo.assumed-hours")
