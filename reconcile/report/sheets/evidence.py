"""One printable sheet for the audit file: what was read, with what, and what was not checked."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple, cast

from reconcile.audit.run import Audit
from reconcile.core.exact import Rounding, grouped
from reconcile.core.findings import INVALID, UNVERIFIABLE
from reconcile.core.messages import Message, msg, say, show
from reconcile.intake.tables.records import InputFile
from reconcile.intake.tariffs.form import FIELDS
from reconcile.intake.tariffs.rule_sheets import key_name
from reconcile.rating.assumptions import READINGS
from reconcile.rating.case import Side
from reconcile.rating.library import Library
from reconcile.rating.lines import LineRule
from reconcile.report.text.labels import edition_name, rate_name, rounding_name
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.prices import Adjustment, Window
from reconcile.tariff.terms import Edition

_WIDTHS = (13,) * 10
_TICK = "□"
_TERMS = ("tax", "rounding", "fuel", "subsidy", "proration", "changeover", "payment")
_LABELS = {field.key: field.label for field in FIELDS} | {"fuel.weights": "構成比率"}
# Sections that may have been borrowed from another edition, with the rule that tells.
_RULES = {"proration": "proration_contract_start", "payment": "deadline"}
_COMPARED = (
    "basic",
    "unit_price",
    "volumetric",
    "discount",
    "tax",
    "days",
    "due_date",
    "late_price",
    "late_charge",
)


class Run(NamedTuple):
    version: str
    command: str
    time: datetime
    files: Sequence[InputFile]


def write_evidence(
    book: Workbook, run: Run, library: Library, sides: Iterable[Side], not_checked: Sequence[Message]
) -> None:
    page, used = Page(book, "evidence", _WIDTHS), list(dict.fromkeys(sides))
    editions = list(dict.fromkeys(side.edition for side in used))
    page.cells(
        [
            book.say("evidence.title"),
            *(book.say(f"evidence.{key}") for key in ("prepared", "reviewed", "approved")),
        ],
        [(7, "title"), *[(1, "box band")] * 3],
    )
    page.cells([""] * 4, [(7, "prose"), *[(1, "box")] * 3], extra_points=42)
    about = (
        ("version", f"reconcile {run.version}"),
        ("time", run.time.isoformat(" ", "seconds")),
        ("command", run.command),
    )
    for key, value in about:
        page.cells([book.say(f"evidence.{key}"), value], [(2, "wrap band"), (8, "wrap")])
    page.heading("evidence.inputs")
    page.table(
        "role file sheets-rows",
        ((1, "wrap"), (7, "wrap"), (2, "wrap")),
        (_input(book, file) for file in run.files if file.role != "unread"),
    )
    page.heading("evidence.not-checked")
    page.bullets(not_checked, most=100)
    page.heading("evidence.readings")
    chosen = ((name, library.assumptions.value(name)) for name in READINGS)
    page.table(
        "option meaning",
        ((3, "wrap"), (7, "wrap")),
        ([f"{n}={v}", msg(f"reading.{n}-{v}")] for n, v in chosen),
    )
    page.heading("evidence.editions")
    rows = (
        [
            edition_name(e, book.lang),
            e.effective,
            e.source,
            show(tuple(msg(f"rule.{r}") for r in _assumed_in(e)), book.lang),
        ]
        for e in editions
    )
    page.table("tariff effective source assumed", ((3, "wrap"), (1, "date"), (3, "wrap"), (3, "wrap")), rows)
    page.line(msg("evidence.always-assumed"), "aside")
    _prices(page, used)
    _entered_rates(page, [(edition, file) for edition in editions if (file := edition.file)])


def _assumed_in(edition: Edition) -> Iterator[str]:
    """Without the rules that a broader one stands for, or that the edition has no use for."""
    payment = edition.payment
    unused = {"late_price": payment.interest_percent_per_day, "interest": payment.late_percent}
    for rule in edition.assumed:
        if not unused.get(rule) and not (rule.startswith("proration_") and "proration" in edition.assumed):
            yield rule


def _input(book: Workbook, file: InputFile) -> list[object]:
    rows = Counter[str]()
    for layout in file.layouts:
        rows[layout.sheet] += layout.rows
    sheets = [book.say("evidence.sheet-rows", sheet=sheet or "CSV", rows=n) for sheet, n in rows.items()]
    sheets += [
        book.say("evidence.sheet-left-out", sheet=left.sheet) for left in file.left_out if not left.rows
    ]
    return [msg(f"evidence.role-{file.role}"), f"{file.name}\nSHA-256: {file.sha256}", "\n".join(sheets)]


def _prices(page: Page, sides: Sequence[Side]) -> None:
    lang = page.book.lang
    rows: dict[tuple[object, ...], None] = {}
    for side in sides:
        prices = side.prices
        if isinstance(prices, Window):
            name = msg("label.window", first=prices.first, last=prices.last)
            listed = " / ".join(
                f"{show(msg(f'label.{fuel}'), lang)} {grouped(yen)}" for fuel, yen in prices.prices.items()
            )
            rows[
                _TICK * prices.supplied,
                msg("label.invented", name=name) if prices.illustrative else name,
                listed,
                prices.source,
            ] = None
        elif isinstance(prices, Adjustment):
            rows[_TICK, side.edition.title, msg("evidence.adjustment", yen=prices.yen), prices.source] = None
        if side.subsidy and side.subsidy.month:
            rows["", side.subsidy.month, msg("evidence.subsidy", yen=side.subsidy.yen), ""] = None
    if rows:
        page.heading("evidence.prices")
        page.table("tick what value source", ((1, "box"), (2, "wrap"), (3, "wrap"), (4, "wrap")), rows)


def _entered_rates(page: Page, entered: Sequence[tuple[Edition, str]]) -> None:
    lang = page.book.lang
    if entered:
        page.heading("evidence.entered")
    for edition, file in entered:
        page.line(
            msg(
                "evidence.entered-from", tariff=edition_name(edition, lang), day=edition.effective, file=file
            ),
            "wrap band bold",
            4,
        )
        rates = (
            [_TICK, rate_name(rate, lang), rate.basic, rate.flow_basic, rate.unit] for rate in edition.rates
        )
        page.table(
            "tick rate basic flow-basic unit",
            ((1, "box"), (3, "wrap"), (2, "sen"), (2, "sen"), (2, "sen")),
            rates,
        )
        for section, terms in terms_of(edition, lang, borrowed=False):
            page.cells([_TICK, section, terms], [(1, "box"), (3, "wrap"), (6, "wrap")])


def terms_of(edition: Edition, lang: str, borrowed: bool = True) -> Iterator[tuple[Message | str, str]]:
    """What the edition's file states besides its rates, by the keys of that file or the form's labels."""

    def text(value: object) -> str:
        if isinstance(value, Rounding):
            return rounding_name(value, lang)
        if isinstance(value, dict):
            return "(" + ", ".join(f"{key} {text(item)}" for key, item in value.items()) + ")"
        if isinstance(value, bool):
            return str(value).lower()
        if type(value) is tuple:
            return " ".join(map(text, value))
        return text(vars(value)) if hasattr(value, "model_fields_set") else show(value, lang)

    def name(section: str, key: str) -> str:
        return _LABELS.get(f"{section}.{key}", key) if lang == "ja" else key

    if edition.table_by != "usage":
        yield msg("rule.tables"), say("step.load_factor", lang)
    for rule in cast(tuple[LineRule, ...], edition.rules):
        keys = [key for key in type(rule).model_fields if key in rule.model_fields_set and key != "name"]
        figures = (
            f"{key_name(type(rule), key, lang)}: {text(getattr(rule, key))}"
            for key in keys
            if getattr(rule, key) not in ((), None)
        )
        yield rule.title, " / ".join(figures)
    if edition.seasons:
        yield msg("evidence.terms-seasons"), text(edition.seasons)[1:-1]
    for section in _TERMS:
        terms = getattr(edition, section)
        if not borrowed and _RULES.get(section) in edition.assumed:
            continue
        if terms and (stated := [key for key in type(terms).model_fields if key in terms.model_fields_set]):
            yield (
                msg(f"evidence.terms-{section}"),
                " / ".join(f"{name(section, key)}: {text(getattr(terms, key))}" for key in stated),
            )


def not_checked_in(audit: Audit, files: Sequence[InputFile]) -> Iterator[Message]:
    totals = audit.totals
    for key, tally in (
        ("unverifiable", totals.by_status[UNVERIFIABLE]),
        ("invalid", totals.by_status[INVALID]),
        ("excluded", totals.excluded),
    ):
        if tally.rows:
            yield msg(f"evidence.not-{key}", count=tally.rows, yen=tally.billed)
    yield from audit.not_run
    layouts = [layout for file in files if file.role == "export" for layout in file.layouts]
    if absent := [key for key in _COMPARED if not all(key in layout.columns for layout in layouts)]:
        yield msg("evidence.not-columns", fields=tuple(msg(f"field.{key}") for key in absent))
    if not all({"previous_index", "current_index"} <= layout.columns.keys() for layout in layouts):
        yield msg("evidence.not-indexes")
    settings = [ruling.pricing for ruling in totals.rulings if ruling.pricing]
    if any(
        isinstance(pricing.side.prices, Adjustment) or pricing.side.edition.monthly for pricing in settings
    ):
        yield msg("evidence.not-adjustment")
    if audit.coverage is None:
        yield msg("evidence.not-contracts")
    if not any(control.from_ledger for control in audit.controls):
        yield msg("evidence.not-ledger")
    yield from audit.left_out
    yield from (notice for notice in audit.notices if notice.key == "notice.errors-unseen")
    yield from (msg(f"evidence.not-{key}") for key in ("meter", "eligibility", "editions", "settlements"))
