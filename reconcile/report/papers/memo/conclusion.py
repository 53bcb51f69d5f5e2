"""What limits the work, and a draft conclusion that says no more than was checked."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from reconcile.audit.review_lines import has_only_root_causes
from reconcile.audit.run import Audit
from reconcile.audit.totals import leading_code, sides_used
from reconcile.core.exact import Amount
from reconcile.core.findings import INVALID, REVIEW, UNVERIFIABLE
from reconcile.core.messages import Message, msg
from reconcile.intake.tables.records import InputFile
from reconcile.rating.assumptions import READINGS
from reconcile.report.papers.memo.layout import Line, Table, bullets, column
from reconcile.report.papers.memo.population import OUTCOMES, Population, outcome_of
from reconcile.report.papers.memo.results import is_material, ledger_lacking, proved_errors, unproved_amounts
from reconcile.report.papers.memo.words import editions_named, without_options
from reconcile.report.sheets.evidence import assumed_in, not_checked_in
from reconcile.report.text.labels import code_name, tariff_name
from reconcile.report.text.terms import changeover_terms
from reconcile.tariff.terms import Edition

# The memo words these itself. Any other obstacle to closing limits it in the verdict's own words.
_COUNTED = {
    f"summary.verdict-{key}" for key in ("wrong", "controls", "left-out", "review", "unchecked", "plausible")
}
_SAID = {f"evidence.not-{key}" for key in ("unverifiable", "invalid", "excluded", "ledger", "editions")}


def limits(audit: Audit, population: Population) -> list[Message]:
    """Return all that the conclusion does not reach or rests on. They are few, whatever the run's size."""
    totals, bills = audit.totals, population.all
    found = [
        msg(f"memo.limit-{outcome}", count=bills.bills[outcome], yen=bills.billed[outcome])
        for outcome in OUTCOMES[2:]
        if bills.bills[outcome]
    ]
    is_silent = any(branch.clause and branch.clause.standing != "stated" for branch in population.by_branch)
    is_doubted = any(warning.key == "notice.most-differ" for warning in audit.warnings)
    counts = {
        "questions": len(totals.missing),
        "unread": len(audit.left_out),
        "excluded": totals.excluded.rows,
        "one-sheet": any(said.key == "left.not-chosen" for said in audit.not_run),
        "controls": sum(not control.agrees for control in audit.controls),
        "invented": any(warning.key == "notice.invented" for warning in audit.warnings),
        "our-rates": is_doubted or any(cause.is_throughout for cause in audit.causes),
        "assumed": is_silent or bool(population.assumed or audit.library.assumptions.alternatives),
        "not-run": sum(said.key != "refused.left-out" for said in audit.not_run),
        "files-left-out": sum(said.key == "refused.left-out" for said in audit.not_run),
    }
    found += (msg(f"memo.limit-{key}", count=int(count)) for key, count in counts.items() if count)
    if others := tuple(each.message for each in audit.verdict.obstacles if each.message.key not in _COUNTED):
        found.append(msg("memo.limit-others", parts=others))
    return [*found, *filter(None, [ledger_lacking(audit)])]


def opinion(audit: Audit, population: Population, materiality: Amount | None) -> Iterator[Message]:
    """Yield the conclusion's sentences."""
    touched, bills, errors = population.touched, population.all, proved_errors(audit)
    for scope, own in (("touched", touched), ("all", bills)):
        if scope == "all" and bills.count == touched.count:
            continue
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
    if bills.bills["wrong"]:
        yield _against(errors.over, errors.under, materiality)
    if audit.causes:
        yield msg("memo.systematic", count=len(audit.causes))
    if unproved := unproved_amounts(audit).values():
        largest = max(max(tally.over, tally.under) for tally in unproved)
        is_large = materiality is not None and is_material(largest, materiality)
        yield msg("memo.unproved-material" if is_large else "memo.unproved-apart")
    if not touched.proved:
        yield msg("memo.no-conclusion")
    elif limits(audit, population):
        yield msg("memo.limited")
    elif not bills.bills["wrong"]:
        yield msg("memo.clean")
    elif materiality is not None:
        is_adverse = is_material(max(errors.over, errors.under), materiality)
        yield msg("memo.adverse" if is_adverse else "memo.except-for")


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
    audit: Audit, population: Population, files: Sequence[InputFile], lang: str
) -> Iterator[Line | Table]:
    columns = [column("outcome", 5), column("contract", 12), column("reason"), column("bills", 3, "yen")]
    yield Table(columns, _unproved_bills(audit, lang), caption=msg("memo.unproved-bills"))
    yield bullets(msg("memo.unread"), (without_options(said.text(lang)) for said in audit.left_out))
    yield bullets(msg("memo.assumed"), _assumed(audit, population, lang), weight=2)
    unchecked = (m for m in not_checked_in(audit, files) if m.key not in _SAID and m not in audit.left_out)
    said = (msg("memo.not-filed"), *unchecked)
    yield bullets(msg("memo.unchecked"), (without_options(message.text(lang)) for message in said), weight=2)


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
    yield msg("evidence.always-assumed")
