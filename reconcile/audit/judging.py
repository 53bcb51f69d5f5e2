"""Judges every row by itself, once its tariff is named and its table's conventions are known."""

from collections.abc import Callable, Collection, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from reconcile.audit.bill.judge import Judge
from reconcile.audit.bill.judged_alike import JudgedAlike
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.lifetime import date_from_list
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.ledgers import has_documents
from reconcile.audit.payments.given import PaymentsGiven
from reconcile.audit.reconciling import Reconciling
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, BillJudge, Result, TariffChoice
from reconcile.audit.tables.conventions import ConventionsByTable, conventions_of
from reconcile.audit.tables.naming import Namer
from reconcile.audit.tables.reading_month import place_in_reading_months
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding
from reconcile.core.messages import Message
from reconcile.core.roles import Role
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.sums import StatedSum
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef


class Scope(NamedTuple):
    """What the user says of a run, beside its bills."""

    default: TariffRef | None = None
    only: Collection[TariffRef] = ()
    contracts: ContractRegister | None = None
    renaming: Renaming = Renaming()
    control_total: Amount | None = None
    control_count: int | None = None
    reconciling: Reconciling = Reconciling()
    # A usage of so many times the usual is queried, where so many yen hang on it.
    spike_ratio: Amount = 2
    spike_yen: Amount = 10_000
    # A proved difference of fewer yen is waived, unless someone decides otherwise.
    waive_below: Amount = 0
    role: Role | None = None
    payments: PaymentsGiven = PaymentsGiven()
    # The totals that the exports state on no row: a cover's, or a ledger's column's.
    sums: Sequence[StatedSum] = ()


class InterpretedRows(NamedTuple):
    rows: BillRows
    tables: ConventionsByTable
    # What was decided on the way.
    said: list[Message]
    # By position: what is to be said of each invoice that a ledger lacks.
    not_in_ledger: Mapping[int, Finding] = MappingProxyType({})


def judge_under(library: Library, scope: Scope) -> BillJudge:
    """Return the function that judges a bill on these rates, and by the contract list if there is one."""
    plain = Judge(library, scope.only)
    if not scope.contracts:
        return plain
    from reconcile.audit.contracts.judge import ContractJudge  # A plain check does without it.

    return ContractJudge(plain, scope.contracts)


def interpret_rows(rows: BillRows, library: Library, scope: Scope) -> InterpretedRows:
    """Name each row's tariff and month, and give it the figures that its table's conventions make of it."""
    if scope.contracts:
        from reconcile.audit.contracts.completing import complete_from_list  # A plain check does without it.

        complete_from_list(rows, scope.contracts)
    every, lacking = rows, dict[int, Finding]()
    if has_documents(rows):
        from reconcile.audit.ledgers.entries import hold_against_invoices  # A plain check does without it.

        rows, lacking = hold_against_invoices(rows)
    if scope.contracts:
        date_from_list(rows, scope.contracts)
    namer = Namer(library, scope.default, scope.contracts, scope.renaming)
    namer.name(rows)
    place_in_reading_months(rows, library, scope.contracts, scope.renaming)
    tables = conventions_of(rows, library, scope.contracts)
    changed = {line_columns: table.bill_of for line_columns, table in tables.items() if table.bill_of}
    for page in rows.where(rows.terms(lambda t: t.line_columns in changed)).pages() if changed else ():
        bills = (changed[result.bill.line_columns](result) for result in page)
        rows.table.replace(page, [Result(bill, NO_CHOICE, NOT_JUDGED) for bill in bills])
    said = [*namer.said, *(said for t in tables.values() for said in t.said)]
    return InterpretedRows(every, tables, said, lacking)


def judge_rows(rows: BillRows, judge: BillJudge, progress: Callable[[float], None]) -> None:
    """Judge rows that have been interpreted. Those that differ only in whose they are, are judged once."""
    table, done = rows.table, 0
    alike = JudgedAlike(table, judge) if isinstance(judge, Judge) else None
    for part in rows.parts(4):
        if alike:
            changed = alike.judge(part)
        else:
            bills = table.bills_at(part.positions)
            results = list(map(judge, bills, part.names()))
            table.put_judgements(part.positions, results)
            pairs = zip(part.positions, bills, results, strict=True)
            changed = {position: result for position, bill, result in pairs if result.bill is not bill}
        if changed:
            table.replace(table.fetch(list(changed)), list(changed.values()))
        done += len(part)
        progress(done / len(rows))


def ask_about_splits(rows: BillRows, library: Library, judge_on: Callable[[Library], BillJudge]) -> None:
    """Put the judged rows whose split turns on a rule that their tariff leaves unstated on a question."""
    if splits := rows.where(rows.choices(_is_split)):
        from reconcile.audit.unstated_splits import ask_for_unstated_rules

        ask_for_unstated_rules(splits, library, judge_on)


def _is_split(choice: TariffChoice) -> bool:
    return bool(choice.ruling and choice.ruling.pricing and choice.ruling.pricing.split)
