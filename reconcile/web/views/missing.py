"""What a check lacked, the most valuable first, and the ways to supply each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reconcile.audit.estimates.verdicts import names_of
from reconcile.audit.results import Result
from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import Message
from reconcile.intake.prices.files import ADJUSTMENTS, AVERAGES, SUBSIDY
from reconcile.intake.tables.schema import Schema
from reconcile.report.to_fill_in import prices_to_fill_in
from reconcile.report.to_tick import rows_to_tick
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.web.views.findings import digest
from reconcile.web.views.held import Held, held
from reconcile.web.views.tariffs import Choice, choices_in
from reconcile.web.worker import Context

_MOST_ITEMS, _MOST_TABLES, _SPARE_ROWS = 30, 36, 2
_OF_A_TARIFF = ("no-tariff", "guess:tariff")
_DECLARED = {"left.declare-rows": "row", "left.declare-sheet": "sheet", "left.declare-file": "file"}
Row = Mapping[str, object]


class Blank(NamedTuple):
    """A row of a price table, with the keys that are to be typed."""

    table: str
    row: Row
    keys: list[str]

    @property
    def id(self) -> str:
        return digest(self.table, [(key, self.row[key]) for key in self.row if key not in self.keys])


class Ticks(NamedTuple):
    """The rates that were learnt for one contract and month."""

    id: str
    rows: list[Row]
    # How many of them were learnt. The rest are blank.
    learnt: int


class Item(NamedTuple):
    id: str
    message: Message
    code: str
    bills: int
    yen: Amount
    # Those of its first bill, for the titles of a pasted table.
    utility: str
    contract: str
    month: str
    # Whether choosing a tariff for the contract's name would mend it.
    can_choose: bool
    blanks: list[Blank]
    ticks: list[Ticks]
    # By their ids, the likeliest first.
    answers: dict[str, Message]
    # The export whose utility it asks for, if it does.
    whose: str
    # Its utility as the tariffs spell it, if any is that utility's. Only its own are then offered.
    owner: str


class Unread(NamedTuple):
    message: Message
    # The kind and source of the mapping's row that declares it irrelevant, if one can.
    kind: str
    source: str


class MissingView(NamedTuple):
    items: list[Item]
    more: int
    unread: list[Unread]
    tariffs: list[Choice]
    bills: int
    billed: Amount
    controls_differ: bool
    is_outdated: bool


def blanks_of(kept: Held) -> dict[str, Blank]:
    def blank(table: Schema, row: Row) -> Blank:
        keys = [key for key in table.by_key if isinstance(row.get(key), Cell)]
        return Blank(table.name, {key: None if key in keys else value for key, value in row.items()}, keys)

    found = (blank(table, row) for table, rows in prices_to_fill_in(kept.audit).items() for row in rows)
    return {each.id: each for each in found}


def ticks_of(kept: Held, lang: str) -> dict[str, Ticks]:
    found: dict[str, Ticks] = {}
    for learnt in sorted(kept.audit.learnt, key=lambda month: -sum(rate.bills for rate in month.rates)):
        name = digest(*learnt[:3])
        rows: list[Row] = list(rows_to_tick([learnt], lang))
        is_open = any(rate.usages for rate in learnt.rates)
        # Room for a table that no bill fell in.
        spare = {**rows[0], **dict.fromkeys(("table", "up_to", "basic", "unit_price")), "remark": ""}
        found.setdefault(name, Ticks(name, rows + [spare] * _SPARE_ROWS * is_open, len(rows)))
    return found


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


def _blanks_for(missing: Missing, results: Sequence[Result], blanks: Mapping[str, Blank]) -> Iterator[Blank]:
    rulings = {result.ruling for result in results if result.ruling and result.ruling.pricing}
    months = {str(ruling.reading_month) for ruling in rulings}
    editions = {(r.pricing.side.edition.utility, str(r.price_month)) for r in rulings if r.pricing}
    for blank in blanks.values():
        row = blank.row
        if blank.table == AVERAGES.name:
            fits = row["from"] == str(missing.window)
        elif blank.table == SUBSIDY.name:
            fits = missing.message.key.endswith("subsidy") and row["reading_month"] in months
        else:
            fits = blank.table == ADJUSTMENTS.name and missing.message.key.endswith("adjustment")
            fits = fits and (row["utility"], row["reading_month"]) in editions
        if fits:
            yield blank


def _unread(message: Message) -> Unread:
    remedy = dict(message.arguments).get("remedy")
    if not (isinstance(remedy, Message) and (kind := _DECLARED.get(remedy.key))):
        return Unread(message, "", "")
    return Unread(message.adding(remedy=""), kind, str(dict(remedy.arguments)["source"]))


def view(context: Context) -> MissingView:
    kept = held(context)
    audit, catalogue = kept.audit, kept.audit.library.catalogue
    blanks, ticks, ranked = blanks_of(kept), ticks_of(kept, context.lang), kept.summary.missing
    items = []
    for missing, tally in ranked[:_MOST_ITEMS]:
        results = lacking(kept)[missing]
        kinds = {(r.tariff, r.bill.utility, r.bill.tariff, r.month): r for r in results}.values()
        subjects = [(*names_of(result, catalogue), result.month) for result in kinds]
        own = [ticks[name] for name in dict.fromkeys(digest(*each) for each in subjects) if name in ticks]
        utility, contract, month = subjects[0]
        items.append(
            Item(
                *(digest(missing.message), missing.message, missing.code, tally.rows, tally.billed),
                *(utility, contract, str(month or ""), can_choose(missing, results)),
                list(_blanks_for(missing, results, blanks)),
                own[:_MOST_TABLES] if missing.code in ("no-tariff", "no-prices") else [],
                {digest(answer): answer.label for answer in missing.answers},
                results[0].bill.layout.file if asks_utility(missing, results) else "",
                next((catalogue.editions[id_][-1].utility for id_ in catalogue.ids_of(utility)), ""),
            )
        )
    return MissingView(
        items,
        len(ranked) - len(items),
        [_unread(message) for message in audit.left_out],
        choices_in(catalogue) if any(item.can_choose or item.whose for item in items) else [],
        audit.totals.bills.rows,
        audit.totals.bills.billed,
        not all(control.agrees for control in audit.controls),
        kept.is_outdated,
    )
