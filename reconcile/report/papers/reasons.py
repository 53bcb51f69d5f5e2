"""Why an amount is owed, for a reader who has seen neither the export nor the report."""

from collections.abc import Iterator

from reconcile.audit.causes.mistake import UNEXPLAINED, is_cause, is_cause_code
from reconcile.audit.results import CARRIED
from reconcile.audit.totals import leading_code
from reconcile.core.exact import as_amount, magnitude
from reconcile.core.findings import Finding
from reconcile.core.messages import Message, msg, say, show
from reconcile.report.papers.dues import Due
from reconcile.report.text.labels import clause_name, code_name
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import Topic

_CAVEATS = ("finding.assumed", "finding.invented")
# Arguments that name a row or a column of the user's own files.
_OURS = {"place", "row", "cell", "header", "file", "option"}


def utility_name(due: Due, catalogue: Catalogue) -> str:
    result = due.result
    return catalogue.editions[result.tariff.id][-1].utility if result.tariff else result.bill.utility or ""


def cause_of(due: Due, lang: str) -> str:
    if due.item.kind == "late":
        return say("paper.cause-late", lang)
    code = "duplicate" if due.item.kind == "duplicate" else due.item.cause or leading_code(due.result)
    if code == UNEXPLAINED or _is_in_doubt(due, code):
        return say("paper.cause-unexplained", lang)
    codes = dict.fromkeys([code, *(finding.code for finding in _together(due))])
    return show(tuple(code_name(each, lang) for each in codes), lang)


def _together(due: Due) -> list[Finding]:
    """Return the root causes that make up a proved amount between them, the largest first."""
    if due.item.kind != "gas" or not due.item.proved:
        return []
    shared = (finding for finding in due.result.findings if finding.cause_id)
    return sorted(shared, key=lambda finding: -magnitude(finding.cause_yen))


def _is_in_doubt(due: Due, code: str) -> bool:
    """Tell whether a code is a cause that may not be the true one. A letter then names no reason."""
    causes = [finding for finding in due.result.findings if is_cause(finding) and finding.code == code]
    if not causes:
        return bool(due.item.cause) and is_cause_code(code)
    return not (due.item.proved and all(cause.is_certain for cause in (causes[0], *_together(due))))


def _deciding(due: Due) -> list[Finding]:
    findings, kind = due.result.findings, due.item.kind
    if due.item.is_misread:
        return []
    if kind == "late":
        return [f for f in findings if f.line in ("late_charge", CARRIED)][:1]
    code = "duplicate" if kind == "duplicate" else leading_code(due.result)
    if code == UNEXPLAINED or _is_in_doubt(due, code):
        return []
    first = [f for f in findings if f.code == code][:1]
    return (_together(due) or first) if first and first[0].cause_id else first


def _names_our_files(message: Message) -> bool:
    def within(value: object) -> bool:
        if isinstance(value, Message):
            return _names_our_files(value)
        return type(value) is tuple and any(map(within, value))

    return any(name in _OURS or within(value) for name, value in message.arguments)


def reason_of(due: Due, lang: str) -> str:
    return "\n".join([cause_of(due, lang), *(message.text(lang) for message in _said(due))])


def _as_decided(message: Message) -> Message:
    """Return it without the clause, which has a column. Whoever writes has settled whose figure is right."""
    key = "cause.wrong-figure" if message.key == "cause.other-figure" else message.key
    return message._replace(key=key).adding(clause="")


def _said(due: Due) -> Iterator[Message]:
    result = due.result
    if due.item.kind == "duplicate":
        yield msg("paper.why-duplicate")
        return
    if due.item.is_misread:
        yield msg("paper.why-misread")
        return
    yield from (_as_decided(f.message) for f in _deciding(due) if not _names_our_files(f.message))
    amounts = result.amounts
    if due.item.kind == "gas" and amounts and amounts.total == due.right and due.item.proved:
        basic, volumetric, discount = (
            as_amount(amounts.figures[k]) for k in ("basic", "volumetric", "discount")
        )
        less = msg("paper.why-discount", yen=discount) if discount else ""
        yield msg("paper.why-figures", basic=basic, volumetric=volumetric, discount=less)
    yield from (f.message for f in result.findings if f.message.key in _CAVEATS)


def _cited_by(finding: Finding, lang: str) -> str:
    cited = dict(finding.message.arguments).get("clause")
    if not isinstance(cited, Message):
        return ""
    if cited.key == "cite.assumed-bare":
        return say("paper.clause-assumed", lang)
    return cited.text(lang).strip()[1:-1]


def clause_of(due: Due, lang: str) -> str:
    """Return the clauses that the mistakes break; failing that, those that give the total."""
    findings, edition = _deciding(due), due.result.edition
    if broken := tuple(dict.fromkeys(filter(None, (_cited_by(finding, lang) for finding in findings)))):
        return show(broken, lang)
    if edition is None or not due.item.proved or due.item.kind != "gas":
        return ""
    if not all(map(is_cause, findings)):
        return ""  # It was found by comparing rows, and no table of rates is at fault.
    topics: tuple[Topic, ...] = ("rates", "total")
    clauses = (clause_name(cite, lang) for topic in topics if (cite := edition.cite(topic)).clause)
    named = tuple(dict.fromkeys(clauses))
    return say("paper.clauses", lang, clauses=named) if named else ""
