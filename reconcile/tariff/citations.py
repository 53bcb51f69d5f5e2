"""Clauses and seasons, as a sentence names them."""

from functools import lru_cache

from reconcile.core.messages import NOTHING, Message, has, msg
from reconcile.tariff.terms import Citation, Edition, Topic


def cited(citation: Citation | None) -> Message:
    """The clause, with its standing unless the text states it."""
    if citation is None:
        return NOTHING
    return msg(f"cite.{citation.standing}" + ("" if citation.clause else "-bare"), clause=citation.clause)


@lru_cache(maxsize=4096)
def clause(edition: Edition, rule: Topic) -> Message:
    return cited(edition.cite(rule))


def season_name(season: str | None) -> Message | str:
    return msg(f"label.season-{season}") if has(f"label.season-{season}") else season or ""
