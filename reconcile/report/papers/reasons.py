"""Why an amount is owed, for a reader who has seen neither the export nor the report."""

from collections.abc import Iterator

from reconcile.audit.causes.mistake import UNEXPLAINED, is_cause, is_cause_code
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, OUTLIER
from reconcile.audit.payments.discrepancies import DEBIT_MISSING, TOTAL_DIFFERS
from reconcile.audit.payments.missed_bills import NO_BILL
from reconcile.audit.results import CARRIED
from reconcile.audit.totals import leading_code
from reconcile.books.claims import OVERPAID, SHORT_PAID
from reconcile.core.exact import as_amount, magnitude
from reconcile.core.findings import Finding
from reconcile.core.messages import Message, msg, say, show
from reconcile.report.papers.dues import Due
from reconcile.report.papers.late_reasons import CarriedBills, late_reasons
from reconcile.report.text.labels import code_name
from reconcile.report.text.receipts import word_of
from reconcile.tariff.terms import Topic

# A finding speaks to our user. Only the known mistakes and these name no file and give no advice.
_FOR_ANY_READER = (
    *("supplies.closed", "supplies.site-closed", "finding.too-early", "finding.does-not-add-up"),
    *("money.estimate-unsettled", "money.estimate-usage"),
)
# These name a file, so a letter has its own words for them.
_REWORDED = {
    "finding.index-break": "letter.index-break",
    "finding.overlap": "letter.overlap",
    "money.wrong": "letter.wrong-settlement",
    "money.wrong-sign": "letter.wrong-settlement",
    "money.wrong-likely": "letter.wrong-settlement",
}
# These tell how a cause was guessed, or that the slip may be in our own copy.
_FOR_US_ALONE = ("cause.transposed", "cause.shared", "cause.likely")
_ASSUMED = (
    "finding.assumed",
    "finding.holidays",
    "money.estimate-rule",
    "cite.assumed",
    "cite.interpretation",
)
# The codes that mean something to a utility, where the amount is not proved.
_PLAIN_DOUBTS = (
    *("usage-spike", "overlap", "index-break", "possible-duplicate", "before-opening", "after-closing"),
    *("wrong-settlement", "estimate-settlement", "field:invoice_total", TOTAL_DIFFERS),
)


def cause_of(due: Due, lang: str) -> str:
    if due.item.kind == "late":
        return say("paper.cause-late", lang)
    if due.is_missed and due.amount:
        return say("letter.cause-missed", lang)
    if due.item.cause in (OVERPAID, SHORT_PAID):
        return say(word_of(due.role, f"code.{due.item.cause}"), lang)
    code = "duplicate" if due.item.kind == "duplicate" else due.item.cause or leading_code(due.result)
    if code in (UNEXPLAINED, OUTLIER, OFF_ESTIMATE) or _is_in_doubt(due, code):
        return say("paper.cause-unexplained", lang)
    found = [*_together(due), *(f for f in due.result.findings if f.code == code)][: len(_together(due)) or 1]
    names = [_name_of(finding, lang) for finding in found]
    if all(finding.code != code for finding in found):
        names.insert(0, code_name(code, lang))
    return show(tuple(dict.fromkeys(names)), lang)


def _name_of(cause: Finding, lang: str) -> str:
    """A wrong figure is named, since its code says only that there is one."""
    figure = dict(cause.message.arguments).get("name") if cause.code == "wrong-figure" else None
    return say("paper.cause-figure", lang, name=figure) if figure else code_name(cause.code, lang)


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
    named = (causes[0], *_together(due))
    return not (due.item.proved and all(c.is_certain or _is_printed(c, due) for c in named))


def _is_printed(cause: Finding, due: Due) -> bool:
    """Tell whether the bill itself prints the wrong usage that it was priced on, against its own indexes."""
    used = dict(cause.message.arguments).get("used") if cause.code == "usage" else None
    return used is not None and any(f.code == "field:usage" and f.billed == used for f in due.result.findings)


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


def headline_of(due: Due, lang: str) -> str:
    """Return its cause as a letter names it."""
    code = due.item.cause or leading_code(due.result)
    is_plain = due.item.proved or due.is_missed or code in _PLAIN_DOUBTS
    if due.item.kind == "gas" and (code == "transposed" or not is_plain):
        return say("paper.cause-unexplained", lang)
    return cause_of(due, lang)


def reason_of(due: Due, lang: str, carried: CarriedBills | None = None) -> str:
    said = late_reasons(due, carried or {}) if due.item.kind == "late" else _said(due)
    return "\n".join([headline_of(due, lang), *(message.text(lang) for message in said)])


def question_about(due: Due, lang: str) -> str:
    """Return what to ask the utility about a queried bill on which nothing is claimed."""
    code = due.item.cause or leading_code(due.result)
    if code == DEBIT_MISSING:
        return say("letter.ask-debit", lang)
    if due.item.kind == "payment":
        about = "whose" if due.is_unplaced else "overpaid" if due.amount > 0 else "payment"
        asks = say(f"letter.ask-{about}", lang, yen=due.amount)
        return "\n".join(filter(None, (asks, paid_on(due, lang))))
    if code in _PLAIN_DOUBTS:
        return say("letter.ask-about", lang, cause=code_name(code, lang))
    return say("letter.ask-bill" if due.is_missed or code in NO_BILL else "letter.ask-working", lang)


def _is_for_any_reader(key: str) -> bool:
    return key in _FOR_ANY_READER or (key.startswith("cause.") and key not in _FOR_US_ALONE)


def _as_decided(message: Message) -> Message:
    """Return it without the clause, which has a column. Whoever writes has settled whose figure is right."""
    key = "cause.wrong-figure" if message.key == "cause.other-figure" else message.key
    return message._replace(key=key).adding(clause="")


def _said(due: Due) -> Iterator[Message]:
    result = due.result
    if due.item.kind == "duplicate":
        yield msg("paper.why-duplicate")
        return
    if due.item.cause == TOTAL_DIFFERS and due.billed:
        yield msg("together.total-in-letter", stated=due.billed, found=due.right)
        return
    if due.item.is_misread:
        yield msg("paper.why-misread")
        return
    yield from (_as_decided(f.message) for f in _deciding(due) if _is_for_any_reader(f.message.key))
    yield from (m._replace(key=_REWORDED[m.key]) for m in result.messages if m.key in _REWORDED)
    yield from (said for said in result.messages if said.key == "payments.metered-twice")
    if (invoice := result.wrong_invoice) and invoice == (due.billed, due.right):
        yield msg("letter.wrong-invoice", billed=invoice[0], items=invoice[1])
    amounts = result.amounts
    if due.item.kind == "gas" and amounts and amounts.total == due.right and due.item.proved:
        basic, volumetric, discount = (
            as_amount(amounts.figures[k]) for k in ("basic", "volumetric", "discount")
        )
        less = msg("paper.why-discount", yen=discount) if discount else ""
        yield msg("paper.why-figures", basic=basic, volumetric=volumetric, discount=less)


def _cited_by(finding: Finding, lang: str) -> str:
    cited = dict(finding.message.arguments).get("clause")
    if not isinstance(cited, Message) or cited.key not in ("cite.stated", "cite.assumed"):
        return ""
    return say("paper.clauses", lang, clauses=dict(cited.arguments)["clause"])


def rests_on_assumption(due: Due) -> bool:
    """Tell whether its amount may rest on a rule that the tariff does not state. No letter says so."""
    said = [finding.message for finding in due.result.findings]
    cited = (dict(message.arguments).get("clause") for message in said)
    keys = (message.key for message in (*said, *cited) if isinstance(message, Message))
    return any(key.startswith(_ASSUMED) for key in keys)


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
    named = tuple(dict.fromkeys(filter(None, (edition.cite(topic).clause for topic in topics))))
    return say("paper.clauses", lang, clauses=named) if named else ""


def paid_on(due: Due, lang: str, by_reader: bool = False) -> str:
    each = tuple(msg("payments.each", day=day, yen=yen) for day, yen in due.item.payments)
    return say("books.received-on" if by_reader else "books.paid-on", lang, each=each) if each else ""


def part_received(due: Due, lang: str) -> str:
    claim = due.followed.claim
    if claim is None or not claim.received:
        return ""
    return say(
        "letter.part-received", lang, billed=due.billed + claim.received, yen=magnitude(claim.received)
    )
