"""Names for statuses, codes, tariffs and rates, as every sheet shows them."""

from functools import lru_cache

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, Rounding, plain
from reconcile.core.findings import Status
from reconcile.core.grades import label_of
from reconcile.core.messages import Message, msg, say, show
from reconcile.core.text import table_letter
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.citations import season_name
from reconcile.tariff.terms import Citation, Edition, Rate


def as_billed(status: Status, codes: tuple[str, ...]) -> Status:
    """A duplicate asks for too much, even where its original asks for too little."""
    return Status.OVERCHARGED if status is Status.UNDERCHARGED and DUPLICATE.name in codes else status


@lru_cache(maxsize=512)
def status_cell(status: Status, lang: str, codes: tuple[str, ...] = ()) -> Cell:
    word, colour = label_of(status, codes)
    return Cell(word.text(lang), f"text {colour}")


def label_cell(result: Result, lang: str) -> Cell:
    return status_cell(result.status, lang, result.codes)


@lru_cache(maxsize=512)
def code_name(code: str, lang: str) -> str:
    kind, _, detail = code.partition(":")
    if kind == "field":
        return say("code.field", lang, field=msg(f"field.{detail}"))
    if kind == "guess":
        return say(f"code.guess-{detail}", lang)
    return say(f"code.{kind}", lang, option=detail)


def yen_each_way(over: Amount, under: Amount) -> tuple[Message, ...]:
    return tuple(msg(key, yen=yen) for key, yen in (("root.over", over), ("root.under", under)) if yen)


@lru_cache(maxsize=4096)
def tariff_name(tariff: TariffRef | str | None, catalogue: Catalogue) -> str:
    return catalogue.title(tariff) if isinstance(tariff, TariffRef) else tariff or ""


def rate_name(rate: Rate, lang: str) -> str:
    parts: list[Message | str] = [
        msg("label.plan", plan=rate.plan) if rate.plan else "",
        season_name(rate.season),
        msg("label.table", table=table_letter(rate.table)) if rate.table else "",
        msg("label.up-to", limit=rate.up_to) if rate.up_to is not None else "",
    ]
    return " ".join(show(part, lang) for part in parts if part)


def edition_name(edition: Edition, lang: str) -> str:
    return say("label.invented", lang, name=edition.title) if edition.illustrative else edition.title


@lru_cache(maxsize=4096)
def clause_name(citation: Citation | None, lang: str) -> str:
    if citation is None or citation.standing == "stated":
        return citation.clause if citation else ""
    return f"{citation.clause} {say(f'label.{citation.standing}', lang)}".strip()


@lru_cache(maxsize=256)
def rounding_name(rounding: Rounding | None, lang: str) -> str:
    return (
        say("label.rounding", lang, unit=plain(rounding.unit), mode=msg(f"label.{rounding.mode}"))
        if rounding
        else ""
    )
