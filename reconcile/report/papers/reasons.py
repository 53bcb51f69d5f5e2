"""Why an amount is owed, for a reader who has seen neither the export nor the report."""

from collections.abc import Iterator

from reconcile.audit.causes.mistake import UNEXPLAINED, is_cause, is_cause_code
from reconcile.audit.results import CARRIED
from reconcile.audit.totals import leading_code
from reconcile.core.exact import as_amount
from reconcile.core.findings import Finding
from reconcile.core.messages import Message, msg, say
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
    return code_name(code, lang)


def _is_in_doubt(due: Due, code: str) -> bool:
    """Tell whether a code is a cause that may not be the true one. A letter then names no reason."""
    causes = [finding for finding in due.result.findings if is_cause(finding) and finding.code == code]
    if not causes:
        return bool(due.item.cause) and is_cause_code(code)
    return not (due.item.proved and causes[0].is_certain)


def _deciding(due: Due) -> Finding | None:
    findings, kind = due.result.findings, due.item.kind
    if due.item.is_misread:
        return None
    if kind == "late":
        return next((f for f in findings if f.line in ("late_charge", CARRIED)), None)
    code = "duplicate" if kind == "duplicate" else leading_code(due.result)
    if code == UNEXPLAINED or _is_in_doubt(due, code):
        return None
    return next((f for f in findings if f.code == code), None)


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
    result, finding = due.result, _deciding(due)
    if due.item.kind == "duplicate":
        yield msg("paper.why-duplicate")
        return
    if due.item.is_misread:
        yield msg("paper.why-misread")
        return
    if finding and not _names_our_files(finding.message):
        yield _as_decided(finding.message)
    if finding and finding.cause_id:
        others = (f for f in result.findings if f.cause_id and f.is_certain and f is not finding)
        yield from (_as_decided(other.message) for other in others)
    amounts = result.amounts
    if due.item.kind == "gas" and amounts and amounts.total == due.right and due.item.proved:
        basic, volumetric, discount = (
            as_amount(amounts.figures[k]) for k in ("basic", "volumetric", "discount")
        )
        less = msg("paper.why-discount", yen=discount) if discount else ""
        yield msg("paper.why-figures", basic=basic, volumetric=volumetric, discount=less)
    yield from (f.message for f in result.findings if f.message.key in _CAVEATS)


def clause_of(due: Due, lang: str) -> str:
    """The one that the mistake breaks; failing that, those that give the total."""
    finding, edition = _deciding(due), due.result.edition
    cited = dict(finding.message.arguments).get("clause") if finding else None
    if isinstance(cited, Message) and cited.key == "cite.assumed-bare":
        return say("paper.clause-assumed", lang)
    if isinstance(cited, Message) and (text := cited.text(lang).strip()[1:-1]):
        return text
    if edition is None or not due.item.proved or due.item.kind != "gas":
        return ""
    if finding and not finding.message.key.startswith("cause."):
        return ""  # It was found by comparing rows, and no table of rates is at fault.
    topics: tuple[Topic, ...] = ("rates", "total")
    clauses = (clause_name(cite, lang) for topic in topics if (cite := edition.cite(topic)).clause)
    named = tuple(dict.fromkeys(clauses))
    return say("paper.clauses", lang, clauses=named) if named else say("paper.clause-rates", lang)
