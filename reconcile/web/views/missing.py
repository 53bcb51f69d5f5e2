"""What a check lacked, the most valuable first, and the ways to supply each."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from reconcile.audit.estimates.verdicts import names_of
from reconcile.audit.results import Result
from reconcile.audit.supplies import is_identified
from reconcile.core.exact import Amount
from reconcile.core.findings import INVALID, Missing
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.roles import Role
from reconcile.core.usage import DIRECT_DEBIT_OPTION
from reconcile.intake.tables.left_out import REFUSED
from reconcile.jobs.desk.years import lacking_year
from reconcile.report.needs import ABOUT_RATES
from reconcile.report.rates.figures import figures_for
from reconcile.report.rates.months import shown_names
from reconcile.tariff.catalogue import Catalogue
from reconcile.web.views.documents import Line, overview
from reconcile.web.views.findings import digest
from reconcile.web.views.held import Held, held, who_of
from reconcile.web.views.refused import Refused, refused_among
from reconcile.web.views.tariffs import Choice, choices_in
from reconcile.web.worker import Context

_MOST_ITEMS, _MOST_CELLS, _MOST_SUPPLIES = 30, 12, 100
_OF_A_TARIFF = ("no-tariff", "guess:tariff")
_OPEN_PAGE = "document.open-page"
_DECLARED = {"left.declare-rows": "row", "left.declare-sheet": "sheet", "left.declare-file": "file"}


class Item(NamedTuple):
    id: str
    message: Message
    code: str
    bills: int
    yen: Amount
    # That of its first bill.
    utility: str
    # The utilities and months whose rates would answer it, the latest first.
    cells: list[tuple[str, Month]]
    # One figure would.
    is_figure: bool
    # Whether choosing a tariff for the contract's name would mend it.
    can_choose: bool
    # By their ids, the likeliest first.
    answers: dict[str, Message]
    # The export whose utility it asks for, if it does.
    whose: str
    # Its utility as the tariffs spell it, if any is that utility's. Only its own are then offered.
    owner: str
    # The supplies of which it asks whether they pay by direct debit: their names, by their ids.
    debits: dict[str, str]


class Unread(NamedTuple):
    message: Message
    # The kind and source of the mapping's row that declares it irrelevant, if one can.
    kind: str
    source: str


class MissingView(NamedTuple):
    items: list[Item]
    more: int
    # Each utility whose notices would answer items, with the months.
    notices: tuple[Message, ...]
    refused: list[Refused]
    unread: list[Unread]
    # How many bills of each export have no year, and how many rows cannot be read for other reasons.
    yearless: dict[str, int]
    unreadable: int
    # The bills and pages of documents that wait for the user.
    waiting: list[Line]
    tariffs: list[Choice]
    bills: int
    billed: Amount
    controls_differ: bool
    has_statistics: bool
    is_payer: bool
    is_outdated: bool


def lacking(kept: Held) -> dict[Missing, list[Result]]:
    def gathered() -> dict[Missing, list[Result]]:
        found: defaultdict[Missing, list[Result]] = defaultdict(list)
        for result in kept.audit.results:
            for finding in result.findings:
                if finding.missing:
                    found[finding.missing].append(result)
        if unlisted := kept.audit.unlisted:
            found[unlisted.question] = list(unlisted.bills)
        return found

    return kept.remembered("lacking", gathered)


def can_choose(missing: Missing, results: Sequence[Result]) -> bool:
    """Tell whether they are one utility's bills of one name, which no tariff or plan was found for."""
    is_unknown = missing.message.key == "missing.plan" or all(result.tariff is None for result in results)
    words = {(result.bill.tariff, result.bill.utility) for result in results}
    return missing.code == "no-tariff" and is_unknown and len(words) == 1


def asks_utility(missing: Missing, results: Sequence[Result]) -> bool:
    """Tell whether it would help to say whose they are: neither their files nor the list do."""
    return missing.code in _OF_A_TARIFF and not any(
        result.bill.layout.gives("utility") or (result.contract and result.contract.contract.utility)
        for result in results
    )


def supply_id(result: Result) -> str:
    return digest(result.bill.customer_id, result.bill.supply_point)


def _debits(missing: Missing, results: Sequence[Result]) -> dict[str, str]:
    if DIRECT_DEBIT_OPTION not in missing.options:
        return {}
    return {supply_id(r): " ".join(filter(None, who_of(r))) for r in results if is_identified(r.bill)}


def _cells(results: Sequence[Result], catalogue: Catalogue, lang: str) -> list[tuple[str, Month]]:
    kinds = {(r.tariff, r.bill.utility, month_of(r.bill.period.end)): r for r in results if r.bill.period}
    cells = {(shown_names(result, catalogue, lang)[0], month) for (*_, month), result in kinds.items()}
    return sorted(cells, key=lambda cell: cell[::-1], reverse=True)


def _notices(kept: Held, lang: str) -> tuple[Message, ...]:
    about_rates = (
        lacking(kept)[missing] for missing, _ in kept.summary.missing if missing.code in ABOUT_RATES
    )
    months: defaultdict[str, list[Month]] = defaultdict(list)
    for utility, month in _cells([r for own in about_rates for r in own], kept.audit.library.catalogue, lang):
        months[utility].append(month)
    return tuple(
        msg(
            "page.notice-span" if own[1:] else "page.notice-month",
            utility=utility,
            first=own[-1],
            last=own[0],
        )
        for utility, own in sorted(months.items())
        if utility
    )


def _unread(message: Message) -> Unread:
    remedy = dict(message.arguments).get("remedy")
    if not (isinstance(remedy, Message) and (kind := _DECLARED.get(remedy.key))):
        return Unread(message, "", "")
    return Unread(message.adding(remedy=""), kind, str(dict(remedy.arguments)["source"]))


def _waiting(context: Context, kept: Held) -> list[Line]:
    def read() -> list[Line]:
        refused = {each.file for each in refused_among(kept.audit.left_out)}
        lines = overview(context, kept.check).lines
        return [line for line in lines if line.is_waiting and line.file not in refused]

    has_bills = any(terms.layout.pages for terms in kept.audit.results.table.terms.values)
    has_pages = has_bills or any(message.key == _OPEN_PAGE for message in kept.audit.left_out)
    return kept.remembered("waiting", read) if has_pages else []


def view(context: Context) -> MissingView:
    kept = held(context)
    audit, catalogue = kept.audit, kept.audit.library.catalogue
    ranked = kept.summary.missing
    items, yearless = [], kept.remembered("yearless", lambda: lacking_year(audit))
    for missing, tally in ranked[:_MOST_ITEMS]:
        results = lacking(kept)[missing]
        utility = names_of(results[0], catalogue)[0]
        items.append(
            Item(
                id=digest(missing.message),
                message=missing.message,
                code=missing.code,
                bills=tally.rows,
                yen=tally.billed,
                cells=_cells(results, catalogue, context.lang)[:_MOST_CELLS]
                if missing.code in ABOUT_RATES
                else [],
                is_figure=bool(figures_for(missing, results[0].ruling, audit.library.prices)),
                can_choose=can_choose(missing, results),
                answers={digest(answer): answer.label for answer in missing.answers},
                utility=utility,
                whose=results[0].bill.layout.file if asks_utility(missing, results) else "",
                owner=next((catalogue.editions[id_][-1].utility for id_ in catalogue.ids_of(utility)), ""),
                debits=dict(islice(_debits(missing, results).items(), _MOST_SUPPLIES)),
            )
        )
    return MissingView(
        items,
        len(ranked) - len(items),
        _notices(kept, context.lang),
        refused_among(audit.left_out),
        [_unread(message) for message in audit.left_out if message.key not in (REFUSED, _OPEN_PAGE)],
        yearless,
        audit.totals.by_status[INVALID].rows - sum(yearless.values()),
        _waiting(context, kept),
        choices_in(catalogue) if any(item.can_choose or item.whose for item in items) else [],
        audit.totals.bills.rows,
        audit.totals.bills.billed,
        not all(control.agrees for control in audit.controls if control.from_ledger),
        any(notice.key.startswith("statistics.") for notice in audit.notices),
        kept.check.request(context.lang).chosen_role == Role.CUSTOMER,
        kept.is_outdated,
    )
