"""Reads a contract list, which may be an office's own list of its sites."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

from reconcile.core.ids import id_key
from reconcile.core.messages import Message, in_all_languages, msg
from reconcile.core.text import header_key, narrow
from reconcile.intake.bills import site_lists
from reconcile.intake.bills.bill import quantity_in
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.contracts import ADDED, CONTRACTS, FORMER, NAMES, Contract, Hint, SupplyDay
from reconcile.intake.formats.cells import Source, cell_text, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables import values
from reconcile.intake.tables.dates import NotedDay, noted_day
from reconcile.intake.tables.figures import ID_LIKE, may_be_listed
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.records import InputFile, Record, Tables, holds_any, tables_in

# They name their supplies too, but need not name a tariff.
_BILLS = replace(EXPORT, needs=EXPORT.needs[1:])
_OF_GAS = re.compile("栓|ガス|供給")
_YEARLESS = re.compile("[0-9]{1,2}(?:月|/[0-9])")


def read_contracts(path: Path, renaming: Renaming) -> tuple[list[Contract], InputFile]:
    source = open_file(path)
    tables = list_in(source, path, renaming)
    contracts = contracts_in(tables)
    tables.file.left_out[:] = (_settled(left, source, contracts) for left in tables.file.left_out)
    return contracts, tables.file


def list_in(source: Source, path: Path, renaming: Renaming) -> Tables:
    """Return the list's tables, without the sheets of electricity and water, or of bills."""
    others = {name: "other-service" for name in source.sheets if site_lists.is_of_another_service(name)}
    for name, load in source.sheets.items() if len(source.sheets) > 1 else ():
        if holds_any(replace(source, sheets={name: load}), [_BILLS]):
            others[name] = "sheet-of-bills"
    own = {name: load for name, load in source.sheets.items() if name not in others} or source.sheets
    tables = tables_in(
        replace(source, sheets=own),
        path,
        "contracts",
        [CONTRACTS],
        site_lists.for_lists(renaming),
        site_lists.ListFinder,
    )
    tables.file.left_out += (
        LeftOut(source.name, name, msg(f"supplies.{why}")) for name, why in others.items() if name not in own
    )
    return tables


def contracts_in(tables: Tables) -> list[Contract]:
    found = [contract for row in site_lists.under_headings(tables.records) for contract in _contracts(*row)]
    # Where the list gives some sites a number, or a utility, a site with none has no gas that it knows of.
    # Numbers that came from the bills say nothing of the sites that had none among them.
    own = (contract for contract in found if dict(contract.entered).keys().isdisjoint((ADDED, "customer_id")))
    numbered = {contract.place for contract in own if contract.is_numbered}
    any_has_gas = any(map(_has_gas, found))
    return _joined(
        [
            contract._replace(is_billed=None)
            if contract.is_billed
            and not contract.is_numbered
            and (contract.place in numbered or (any_has_gas and not _has_gas(contract)))
            else contract
            for contract in found
        ]
    )


def _has_gas(contract: Contract) -> bool:
    return bool(contract.is_numbered or contract.utility or contract.tariff)


def _contracts(record: Record, heading: str, utility: str | None) -> Iterator[Contract]:
    """Yield one for each number on the row, or for its site."""
    number, site = record.get("customer_id"), record.get("site")
    site_name = record.get("site_code") or (site and narrow(site))
    if not (number and ID_LIKE.fullmatch(number)) and _is_heading(record):
        return
    unread = record.unread()
    stated = {key: _field(record, key) for key in record.values} | _supply_days(record, unread)
    # A row that we added stands at the foot of a sheet, whatever that is about.
    is_placed = dict(stated.get("entered", ())).keys().isdisjoint((ADDED, FORMER))
    if is_placed and not record.get("utility"):
        stated["utility"] = utility
    numbers = site_lists.numbers_in(number) if site_name else [number] if number else []
    remarks = site_lists.remarks_in(record, unread)
    changes = site_lists.changes_in_words(
        record, remarks, (record.layout.sheet, heading) if is_placed else ()
    )
    # Words with a day may be of a day to come. Only those with none say how the site stands now.
    is_idle = False
    for key, words in changes.items():
        day = _day_in(words, words)
        is_idle |= not (stated.get(key) or day or _YEARLESS.match(narrow(words)))
        if key == "closed":
            stated["closing_hint"] = Hint(words, day)
        else:
            stated[key] = stated.get(key) or day
    if is_idle or site_lists.has_no_city_gas(record, remarks, bool(numbers)):
        stated["is_billed"] = False
    elif (FORMER, "") in stated.get("entered", ()):
        stated["is_billed"] = None
    others = ((header_key(record.layout.headers[at]), quantity_in(cell)) for at, cell in unread.items())
    stated["quantities"] = tuple((key, amount) for key, amount in others if amount is not None)
    stated["problems"] = tuple(map(record.in_file, _problems(record, stated, bool(number or site_name))))
    for name in numbers or [site_name]:
        stated["customer_id"] = name
        yield Contract(place=record.layout.place, row=record.row, is_numbered=bool(numbers), **stated)


def _field(record: Record, key: str) -> Any:
    """Return a cell's value as a contract holds it."""
    value = record.values[key]
    match key:
        case "utility" | "tariff":
            return site_lists.stated(value)
        case "signed" | "start" | "end":
            return (value.latest if key == "end" else value.earliest) if isinstance(value, NotedDay) else None
        case "entered":
            return _entered(value or "")
    return value


def _problems(record: Record, stated: Mapping[str, Any], is_named: bool) -> Iterator[Message]:
    # A site may have opened before any date that we read, and its bills do without the day.
    yield from (fault for key, fault in record.faults.items() if key != "opened")
    if not (is_named or record.faults):
        yield record.problem(min(record.layout.columns.keys() & NAMES), msg("cell.blank"))
    # Taken for a blank, such a word would put a contract in force that is only planned.
    if isinstance(record.get("start"), str):
        yield record.problem("start", msg("cell.not-date"))
    start, end = stated.get("start") or stated.get("signed"), stated.get("end")
    if start and end and end < start:
        yield record.problem("end", msg("cell.period-backwards", start=start, end=end))
    for key in ("customer_id", "supply_point"):
        if isinstance(record.get(key), values.DamagedId):
            yield record.problem(key, msg("cell.damaged-id"))


@lru_cache(maxsize=1024)
def _entered(note: str) -> tuple[tuple[str, str], ...]:
    origins = {word: key for key in (ADDED, FORMER) for word in in_all_languages(f"supplies.{key}")}
    found = []
    for part in note.split(";"):
        name, _, earlier = part.strip().partition("←")
        if key := origins.get(name) or CONTRACTS.by_header.get(header_key(name), ("",))[0]:
            found.append((key, earlier))
    return tuple(found)


def _is_heading(record: Record) -> bool:
    """Tell whether it is a region's name, a department's sum or a footnote."""
    filled = [cell_text(cell) for cell in record.cells if not is_blank(cell)]
    own = {key for key, value in record.values.items() if value} | record.faults.keys()
    if own <= {"department"} and (
        own or (len(record.unread()) == len(filled) and not may_be_listed(list(record.cells)))
    ):
        return True
    is_alone = len(filled) == 1 and not ID_LIKE.fullmatch(narrow(filled[0]))
    return is_alone and (not record.get("site") or filled[0].strip().startswith(tuple("※*＊■●◆【<＜(（")))


def _supply_days(record: Record, unread: Mapping[int, object]) -> dict[str, Any]:
    """Return when it opened and closed: the gas's own days, or else the site's. And what may be such days."""
    days: defaultdict[str, dict[str, SupplyDay]] = defaultdict(dict)
    for key in ("opened", "closed"):
        if isinstance(noted := record.get(key), NotedDay):
            header = record.layout.header_of(key)
            days[key][header] = SupplyDay(*noted, is_of_site=not _OF_GAS.search(header))
    for at, cell in unread.items():
        header = record.layout.headers[at]
        meaning = None if at in record.layout.ignored else site_lists.day_under(header)
        if meaning and (day := _day_in(cell, header)):
            days[meaning][header] = day
    opened, closed, reopened = (
        min(days[key].values(), key=lambda day: day.is_of_site, default=None)
        for key in ("opened", "closed", "reopened")
    )
    opening_hint, closing_hint = (
        next((Hint(header, day, is_header=True) for header, day in days[key].items()), None)
        for key in ("opened?", "closed?")
    )
    return {
        "opened": reopened if reopened and closed and reopened > closed else opened,
        "closed": closed,
        "opening_hint": opening_hint,
        "closing_hint": closing_hint,
    }


def _day_in(cell: object, header: str) -> SupplyDay | None:
    with suppress(values.Refusal):
        if isinstance(noted := noted_day(cell), NotedDay):
            return SupplyDay(*noted, is_of_site=not _OF_GAS.search(header))
    return None


def _joined(contracts: list[Contract]) -> list[Contract]:
    """Make one of a supply's rows, where its site's and its gas's are on two sheets, or one was drafted."""
    if len({(contract.place, _is_drafted(contract)) for contract in contracts}) < 2:
        return contracts
    kept: list[Contract] = []
    by_name: defaultdict[str, list[int]] = defaultdict(list)
    for contract in sorted(contracts, key=lambda c: (not c.is_numbered, not c.tariff, not c.utility)):
        keys = set(map(id_key, contract.names))
        same = {at for key in keys for at in by_name[key] if _is_same(kept[at], contract)}
        for at in same:
            lent = {key: value for key, value in contract._asdict().items() if getattr(kept[at], key) is None}
            lent["is_billed"] = contract.is_billed is not False and kept[at].is_billed
            kept[at] = kept[at]._replace(**lent)
        if not same:
            for key in keys:
                by_name[key].append(len(kept))
            kept.append(contract)
    return sorted(kept, key=lambda contract: (contract.place, contract.row))


def _is_drafted(contract: Contract) -> bool:
    return (ADDED, "") in contract.entered


def _is_same(kept: Contract, other: Contract) -> bool:
    keys = ["site_code", "supply_point", "utility", "tariff", "opened", "closed", "signed", "start", "end"]
    if other.is_numbered:
        keys.append("customer_id")
    pairs = ((getattr(kept, key), getattr(other, key)) for key in keys)
    is_dated = other.since not in (date.min, kept.since) and other.tariff
    return (
        (kept.place != other.place or (_is_drafted(kept) and kept.is_numbered and not other.is_numbered))
        and not (is_dated or (other.problems and _has_gas(other)))
        and all(id_key(str(own)) == id_key(str(theirs)) for own, theirs in pairs if own and theirs)
    )


def _settled(left: LeftOut, source: Source, contracts: Sequence[Contract]) -> LeftOut:
    """Of the rows that were not read, suspect only those with what may be one more customer's number."""
    if not left.is_open or not contracts:
        return left
    listed = {contract.customer_id or "" for contract in contracts}
    shapes = {_shape(contract.customer_id or "") for contract in contracts if contract.is_numbered}
    tariffs = {contract.tariff for contract in contracts}
    rows = list(source.sheets[left.sheet]().rows)

    def may_be_supply(number: int) -> bool:
        cells = {narrow(cell_text(cell)) for cell in rows[number - 1]}
        return not cells & listed and bool(cells & tariffs or shapes.intersection(map(_shape, cells)))

    return left._replace(
        suspects=tuple(each for each in left.suspects if each.row and may_be_supply(each.row))
    )


def _shape(number: str) -> str:
    return re.sub("[0-9]", "0", number)
