"""Takes one utility's contracts together. They share a billing system, so the same change is one cause."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.alike import Alike, Fault, Gatherer, is_of_one_table
from reconcile.audit.causes.changes import WHOLE_BILL, OtherFigure
from reconcile.audit.causes.found import Found
from reconcile.audit.causes.joining import giving, in_place_of_excuse, is_excused, showing, shows_only
from reconcile.audit.causes.mistake import UNEXPLAINED, MistakeKind
from reconcile.audit.causes.naming import Shared, TariffCauses
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.root_cause import WRONG_FIGURE, RootCause
from reconcile.audit.causes.search import Search, run_together
from reconcile.audit.causes.where import Column, columns_to_search, where_of
from reconcile.audit.causes.wording import against_our_entry, wording_of
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.results import Judgement
from reconcile.core.exact import Amount
from reconcile.core.findings import LIKELIEST, Finding
from reconcile.core.messages import NOTHING, msg
from reconcile.intake.bills.code_columns import CodeColumn
from reconcile.rating.library import Library
from reconcile.tariff.citations import cited

_TOTAL_IS_RIGHT = Finding(msg("changed.total-is-right"), order=LIKELIEST)
_PATCHY = msg("changed.patchy")
# Two faults cancel out on no more than one bill in so many.
_CANCELLING = 10


class UtilityCauses:
    """The causes of one utility's wrong bills, among rows that were judged on the same rates."""

    def __init__(
        self,
        library: Library,
        replayer: Replayer,
        utility: str,
        rows: Mapping[str, BillRows],
        established: dict[Fault, Found],
        codes: Iterable[CodeColumn],
    ):
        """`rows` are all those of each tariff, by its id. What they establish is added to `established`."""
        self._codes = codes
        self._library, self._replayer, self._rows = library, replayer, rows
        self._gatherer = gatherer = Gatherer(library)
        searches = {
            tariff: Search(
                replayer, gatherer.wrong(own.where(own.judgements(is_wrong))), partial(gatherer.right, own)
            )
            for tariff, own in rows.items()
        }
        run_together(searches.values(), established)
        self._tariffs = {
            tariff: TariffCauses(library, replayer, utility, search, rows[tariff].table)
            for tariff, search in searches.items()
        }
        self._parts: defaultdict[str, list[tuple[TariffCauses, Fault]]] = defaultdict(list)
        for causes in self._tariffs.values():
            for fault, shared in causes.shared.items():
                self._parts[shared.id].append((causes, fault))
        self._spared: dict[str, list[Alike]] = {}
        self._throughout = set(filter(self._is_throughout, self._parts))
        for id_, parts in self._parts.items():
            self._agree(parts, id_ in self._throughout)
            for causes, fault in parts if self._is_patchy(id_) else ():
                causes.shared[fault] = causes.shared[fault]._replace(doubt=_PATCHY)
        for causes in self._tariffs.values():
            for fault in list(_propped(causes)):
                causes.shared[fault] = causes.shared[fault]._replace(doubt=msg("changed.approximate"))

    @cached_property
    def _columns(self) -> list[Column]:
        return columns_to_search(list(self._codes))

    def _is_patchy(self, id_: str) -> bool:
        """Tell whether a solved change or a rounding spares many bills that no column tells from its own."""
        parts = self._parts[id_]
        causes, fault = parts[0]
        is_telling = isinstance(fault, MistakeKind) and not fault.is_by_one_unit
        if is_telling or causes.shared[fault].doubt is not NOTHING:
            return False
        is_constant = isinstance(fault, OtherFigure) and fault.spot == WHOLE_BILL
        if is_constant or any(own.search.found[its].is_printed for own, its in parts):
            return False
        having = [attempt.bills for own, its in parts for attempt in own.given[its]]
        spared, rows = self._spared_by(id_), next(iter(self._rows.values()))
        if _CANCELLING * _count(spared) <= _count(having):
            return False
        return where_of(_rows_of(rows, having), _rows_of(rows, spared), self._columns) is None

    def _spared_by(self, id_: str) -> list[Alike]:
        if id_ not in self._spared:
            parts = self._parts[id_]
            having = {attempt.bills for causes, fault in parts for attempt in causes.given[fault]}
            spared = (bills for causes, fault in parts for bills in causes.search.spared_by(fault))
            self._spared[id_] = [bills for bills in dict.fromkeys(spared) if bills not in having]
        return self._spared[id_]

    def _is_throughout(self, id_: str) -> bool:
        shared = [causes.shared[fault] for causes, fault in self._parts[id_]]
        is_figure = shared[0].wording.code == WRONG_FIGURE
        return is_figure and any(own.is_dominant for own in shared) and not self._spared_by(id_)

    def _agree(self, parts: Sequence[tuple[TariffCauses, Fault]], is_throughout: bool) -> None:
        """Give a cause one standing. What one contract's bills make certain holds for the others'."""
        is_certain = any(causes.shared[fault].doubt is NOTHING for causes, fault in parts)
        for causes, fault in parts:
            own = causes.shared[fault]
            causes.shared[fault] = own._replace(
                wording=against_our_entry(own.wording) if is_throughout else own.wording,
                doubt=NOTHING if is_certain else own.doubt,
            )

    def findings(self) -> Iterator[tuple[BillRows, Finding]]:
        for tariff, causes in self._tariffs.items():
            yield from causes.findings()
            if self._parts:
                yield from self._of_further_bills(self._rows[tariff], causes)

    def _of_further_bills(self, rows: BillRows, causes: TariffCauses) -> Iterator[tuple[BillRows, Finding]]:
        """Yield the causes of bills that were no evidence: the excused, and those with a right total."""
        shared = self._open_to(causes)
        trier, faults = causes.search.trier, list(shared)
        # One that most bills have is no chance match either, though its figure may be in doubt.
        certain = [fault for fault, own in shared.items() if own.doubt is NOTHING or own.is_dominant]
        for bills in self._gatherer.wrong(rows.where(rows.judgements(is_excused))) if certain else ():
            if attempt := giving(trier, self._replayer, certain, bills, certain):
                said = list(causes.of_shared(attempt, shared))
                for judgement, positions in bills.rows.items():
                    new = in_place_of_excuse(self._library, attempt, judgement, said)
                    yield from ((BillRows(rows.table, positions), finding) for finding in new)
        for bills in self._gatherer.wrong(rows.where(rows.judgements(shows_only))):
            if attempt := showing(trier, self._replayer, faults, bills):
                alike = _rows_of(rows, [bills])
                yield alike, _TOTAL_IS_RIGHT
                for finding in causes.of_shared(attempt, shared):
                    if finding.cause_id:
                        yield alike, finding._replace(cause_yen=0, is_in_lines_only=True, order=LIKELIEST)

    def _open_to(self, causes: TariffCauses) -> dict[Fault, Shared]:
        """Return a tariff's own faults, the largest first, and then those of the others that it may share."""
        own = sorted(causes.shared, key=lambda fault: -_count([a.bills for a in causes.given[fault]]))
        found = {fault: causes.shared[fault] for fault in own}
        ids = {shared.id for shared in found.values()}
        for id_, [(other, fault), *_] in self._parts.items():
            # Each contract's tables are entered apart, so a slip in one says nothing of another's.
            if id_ not in ids and not is_of_one_table(fault):
                found[fault] = other.shared[fault]
        return found

    def root_causes(self, having: Mapping[str, BillRows]) -> Iterator[RootCause]:
        """Yield the shared causes, from the rows of each id, of which some must still be proved wrong."""
        for id_, parts in self._parts.items():
            if (bills := having.get(id_)) and any(bills.judgements(lambda j: j.findings.is_charged_wrongly)):
                yield self._root_cause(id_, parts, bills)

    def _root_cause(self, id_: str, parts: list[tuple[TariffCauses, Fault]], bills: BillRows) -> RootCause:
        parts = sorted(parts, key=lambda part: -len(part[0].given[part[1]]))
        shared = [causes.shared[fault] for causes, fault in parts]
        wording, clause = shared[0].wording, shared[0].wording.clause
        if len(parts) > 1:
            wording = wording_of(parts[0][1], [a for causes, fault in parts for a in causes.given[fault]])
            wording = against_our_entry(wording) if id_ in self._throughout else wording
        clauses = dict.fromkeys(own.clause for each in shared if (own := each.wording.clause) and own.clause)
        if clause and len(clauses) > 1:
            clause = clause._replace(clause=" / ".join(clauses))
            wording = wording._replace(message=wording.message.adding(clause=cited(clause)))
        places = tuple(dict.fromkeys(filter(None, (own.wording.entered_at for own in shared))))
        yen = Counter(bills.judgements(partial(_yen_of, id_)))
        return RootCause(
            key=shared[0].key,
            code=wording.code,
            tariffs=tuple(sorted(set(bills.choices(lambda c: c.tariff.id if c.tariff else "")))),
            subject=wording.subject,
            used=wording.used,
            right=wording.right,
            clause=clause,
            message=wording.message,
            doubt=None if shared[0].doubt is NOTHING else shared[0].doubt,
            bills=bills,
            overcharged=sum(each * count for each, count in yen.items() if each > 0),
            undercharged=sum(-each * count for each, count in yen.items() if each < 0),
            spared=_rows_of(bills, self._spared_by(id_)).without(set(bills.positions)),
            is_throughout=id_ in self._throughout,
            entered_at=msg("label.plain", value=places) if places else None,
        )


def is_wrong(judgement: Judgement) -> bool:
    return judgement.amounts is not None and UNEXPLAINED in judgement.findings.codes


def _count(groups: Sequence[Alike]) -> int:
    return sum(bills.count for bills in groups)


def _propped(causes: TariffCauses) -> Iterator[Fault]:
    """Yield the solved figures that give many of their bills only with a rounding that comes and goes."""
    props = {f for f, own in causes.shared.items() if own.doubt is _PATCHY and "rounding" in own.wording.code}
    for fault, given in causes.given.items() if props else ():
        if isinstance(fault, OtherFigure) and causes.shared[fault].doubt is NOTHING:
            propped = _count([attempt.bills for attempt in given if props.intersection(attempt.faults)])
            is_many = _CANCELLING * propped > _count([attempt.bills for attempt in given])
            # A constant amount is what any rounding makes of nearly all bills, so a few others matter.
            if (is_many or (propped and fault.spot == WHOLE_BILL)) and not causes.search.found[
                fault
            ].is_printed:
                yield fault


def _rows_of(beside: BillRows, groups: Sequence[Alike]) -> BillRows:
    positions = chain.from_iterable(own for bills in groups for own in bills.rows.values())
    return BillRows(beside.table, array("I", sorted(positions)))


def _yen_of(id_: str, judgement: Judgement) -> Amount:
    if DUPLICATE.name in judgement.findings.codes:
        return 0  # All of it is billed twice, and counts there.
    return sum(finding.cause_yen for finding in judgement.findings if finding.cause_id == id_)
