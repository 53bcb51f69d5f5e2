"""Holds a master against the tariffs, contract by contract and month by month."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from reconcile.audit.master.figures import Held
from reconcile.audit.master.filed import Filed, FiledTariffs
from reconcile.audit.master.pairing import Pair, by_tax_basis, paired_by_edition
from reconcile.audit.master.reasons import in_season, off_together
from reconcile.audit.master.scope import MasterScope
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg, show
from reconcile.core.months import Month, month_of
from reconcile.core.text import company_key, name_key, table_key
from reconcile.intake.tariffs.master import Master, MasterRow
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.citations import season_name
from reconcile.tariff.terms import Edition, Rate

MISSING_TABLE, EXTRA_TABLE, REPEATED_TABLE = OF_TABLES = "missing_table", "extra_table", "repeated_table"
# No tariff has so many tables in a month. Bills have been given in place of a master.
_MOST_ROWS = 120
# The catalogue speaks of bills, and of notices to add.
_REWORDED = {"missing.tariff": "master.unknown-contract", "library.districts": "master.districts"}


class Difference(NamedTuple):
    tariff: TariffRef
    title: str
    month: Month
    # Which of the month's sets of tables, where it has several: an edition's, or a season's.
    among: Message | None = None
    # Blank for what holds of all the month's tables.
    table: str = ""
    subject: str = ""
    used: Amount | None = None
    right: Amount | None = None
    place: Message | None = None
    # It is off together with other tables: by a known mistake, or else only by the same amount.
    is_shared: bool = False
    reason: Message | None = None

    @property
    def gap(self) -> Amount:
        return (self.used or 0) - (self.right or 0)


@dataclass
class Comparison:
    file: str
    rows: int
    # The rows of which every figure was compared, and agrees.
    agreeing: int = 0
    differences: list[Difference] = field(default_factory=list)
    # By why: the rows, and what of them could not be compared. A blank is all of it.
    not_compared: dict[Message, list[tuple[Message | None, str]]] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return not (self.differences or self.not_compared)

    def leave(self, why: Message, place: Message | None = None, subject: str = "") -> None:
        self.not_compared.setdefault(why, []).append((place, subject))


def compare_master(master: Master, file: str, library: Library, default: TariffRef | None) -> Comparison:
    return _Comparer(master, file, library, default).compare()


class _Comparer:
    def __init__(self, master: Master, file: str, library: Library, default: TariffRef | None) -> None:
        self._master, self._catalogue, self._default = master, library.catalogue, default
        self._tariffs, self._scope = FiledTariffs(library), MasterScope(library.catalogue)
        self._found = Comparison(file=file, rows=len(master.rows))
        self._named = cache(self._name)
        # Rows that could not be placed, with their tariffs if known. One may be a table that seems missing.
        self._unplaced: list[tuple[TariffRef | None, MasterRow]] = []
        figures = (figure for row in master.rows for figure in row.figures)
        self._filled = {"up_to", *(f.subject for f in figures if f.value is not None or f.fault)}

    def _name(self, contract: str, plan: str | None, utility: str | None) -> TariffRef | Message:
        """A master that names no utility is that of the user's own tariffs, if they are all of one."""
        catalogue = self._catalogue
        names = (catalogue.editions[id_][-1].utility for id_ in catalogue.names.own)
        if not (utility or self._default) and len(own := {company_key(name): name for name in names}) == 1:
            (utility,) = own.values()
        found = catalogue.resolve(contract, utility, self._default)
        if isinstance(found, Message) and found.key in _REWORDED:
            return found._replace(key=_REWORDED[found.key])
        if (
            isinstance(found, Message)
            or found.plan
            or not (plan and catalogue.names.listings[found.id].plans)
        ):
            return found
        with_plan = catalogue.resolve(plan, utility, found)
        return with_plan if isinstance(with_plan, TariffRef) and with_plan.id == found.id else found

    def compare(self) -> Comparison:
        found = self._found
        groups: defaultdict[tuple[TariffRef, Month], list[MasterRow]] = defaultdict(list)
        names = Counter((row.utility, row.contract) for row in self._master.rows)
        for why in self._master.unread:
            found.leave(why)
        for row in self._master.rows:
            named = self._named(row.contract, row.plan, row.utility) if row.contract else None
            if row.faults:
                found.leave(row.faults[0], row.place)
                self._unplaced.append((named if isinstance(named, TariffRef) else None, row))
            elif isinstance(named, Message):
                found.leave(named, row.place)
                if names[row.utility, row.contract] == 1:  # A slip in one row's name.
                    self._unplaced.append((None, row))
            elif named and row.month:
                groups[named, row.month].append(row)
        for (tariff, month), rows in groups.items():
            self._compare_month(tariff, month, rows)
        found.differences += self._editions_left_out(groups)
        # A contract of one table joins the others that are off by its amount.
        amounts = {(d.month, d.subject, d.gap) for d in found.differences if d.is_shared and not d.reason}
        joined = (
            d._replace(is_shared=d.is_shared or (d.month, d.subject, d.gap) in amounts)
            for d in found.differences
        )
        ordered = sorted(joined, key=lambda difference: difference.month)
        # A mistake that gives one figure alone is said, and the figure has its line as well.
        sizes = Counter((d.month, d.reason) for d in ordered)
        found.differences = [
            d._replace(is_shared=False) if d.reason and sizes[d.month, d.reason] == 1 else d for d in ordered
        ]
        self._scope.note_contracts(groups, self._master.rows)
        found.notes += self._scope.notes()
        return found

    def _editions_left_out(
        self, groups: dict[tuple[TariffRef, Month], list[MasterRow]]
    ) -> Iterator[Difference]:
        """Yield the tables of each later revision, where base prices are listed only by their first day."""
        for tariff in dict.fromkeys(tariff for tariff, _ in groups):
            rows = [row for (own, _), rows in groups.items() if own == tariff for row in rows]
            if not all(row.is_by_day and not row.figure_of("unit_price") for row in rows):
                continue
            last = max(row.effective for row in rows if row.effective)
            for edition in self._catalogue.editions[tariff.id]:
                earlier, month = self._catalogue.neighbours(edition)[0], month_of(edition.effective)
                if (
                    edition.stated_day
                    and edition.effective > last
                    and earlier
                    and _prices(earlier) != _prices(edition)
                ):
                    about = Difference(tariff=tariff, title=self._catalogue.title(tariff), month=month)
                    own = (rate for rate in edition.rates if rate.plan in (None, tariff.plan))
                    if not self._may_be_unplaced(tariff, month):
                        yield from (
                            about._replace(table=_rate_name(rate), subject=MISSING_TABLE) for rate in own
                        )

    def _may_be_unplaced(self, tariff: TariffRef, month: Month, rate: Rate | None = None) -> bool:
        def is_of_table(row: MasterRow) -> bool:
            if rate is None or not row.table:
                return True
            return table_key(row.table) == table_key(rate.table or "") or row.limit == rate.up_to

        return any(
            own in (tariff, None) and row.month in (month, None) and is_of_table(row)
            for own, row in self._unplaced
        )

    def _compare_month(self, tariff: TariffRef, month: Month, rows: list[MasterRow]) -> None:
        is_by_day = all(row.is_by_day for row in rows)
        editions, lacking = self._tariffs.month(tariff, month, is_by_day)
        if len(rows) > _MOST_ROWS:
            editions, lacking = [], msg("master.too-many-rows")
        if not editions:
            for row in rows:
                self._found.leave(lacking or msg("master.no-tables"), row.place)
            return
        about = Difference(tariff=tariff, title=self._catalogue.title(tariff), month=month)
        for season, own in self._by_season(tariff, month, rows, editions[0].side.edition).items():
            filed = [
                e._replace(side=in_season(e.side, tariff.plan, season)) if season else e for e in editions
            ]
            for alike in by_tax_basis(own):
                sets = list(filter(None, paired_by_edition(alike, filed)))
                for pairs in sets:
                    among = None
                    if season:
                        among = msg("label.plain", value=season_name(season))
                    elif len(sets) > 1 or pairs[0].filed is not filed[0]:
                        among = msg("master.of-edition", day=pairs[0].filed.edition.effective)
                    self._add(about._replace(among=among), pairs, lacking)
                if len(sets) == 1 and len({each.edition for each in filed}) > 1 and not is_by_day:
                    self._scope.note(msg("master.other-side", month=month), tariff)

    def _by_season(
        self, tariff: TariffRef, month: Month, rows: list[MasterRow], edition: Edition
    ) -> dict[str | None, list[MasterRow]]:
        """Return the rows of the month's own season under None, and those of others under their names."""
        names = {
            _season_key(name): own for own in edition.seasons for name in (own, show(season_name(own), "ja"))
        }
        found: dict[str | None, list[MasterRow]] = {} if rows[0].is_by_day else {None: []}
        for row in rows:
            season = names.get(_season_key(row.season or ""))
            if row.season and names and season is None and row.season != "通年":
                choices = tuple(map(season_name, edition.seasons))
                self._found.leave(msg("master.unknown-season", name=row.season, choices=choices), row.place)
                self._unplaced.append((tariff, row))
            elif season is None or season == edition.season_in(month):
                found.setdefault(None, []).append(row)
            elif edition.under_notice:
                self._found.leave(msg("master.only-notice"), row.place)
            else:
                found.setdefault(season, []).append(row)
        return found

    def _add(self, about: Difference, pairs: list[Pair], lacking: Message | None) -> None:
        both = [pair for pair in pairs if pair.row and pair.rate]
        given = {held.figure.subject for pair in both for held in pair.held if held.figure.value is not None}
        differing = [(pair, held) for pair in both for held in self._differing(pair, given)]
        shared = off_together(pairs, differing, about.tariff, about.month, self._tariffs)
        lines = Counter((h.figure.subject, h.figure.value, h.right) for _, h in differing if h.is_line)
        for pair, (figure, right, *_) in differing:
            is_for_all = lines[figure.subject, figure.value, right] == len(both) > 1
            if not is_for_all or pair is both[0]:
                self._found.differences.append(
                    about._replace(
                        table="" if is_for_all else _table_name(pair),
                        subject=figure.subject,
                        used=figure.value,
                        right=right,
                        place=figure.place,
                        is_shared=figure.place in shared,
                        reason=shared.get(figure.place),
                    )
                )
        about = about._replace(is_shared=None in shared, reason=shared.get(None))
        for pair in pairs:
            if pair.row and not pair.rate:
                self._add_extra(about._replace(table=_table_name(pair)), pair.row, pair.filed, both, lacking)
            elif not (
                pair.row
                or pair.filed.no_tables
                or self._may_be_unplaced(about.tariff, about.month, pair.rate)
            ):
                self._found.differences.append(about._replace(table=_table_name(pair), subject=MISSING_TABLE))
        self._scope.note_columns(about.tariff, pairs)

    def _differing(self, pair: Pair, given: set[str]) -> Iterator[Held]:
        """Yield a row's figures that differ, and account for the others. `given` is what any row has."""
        assert pair.row
        agrees = True
        for held in pair.held:
            figure = held.figure
            is_blank = figure.value is None and not figure.fault
            is_unfilled = is_blank and figure.subject not in self._filled
            # A discount on one row of the month is for all of its tables.
            if held.agrees or (is_blank and held.is_line and figure.subject in given):
                continue
            agrees = False
            if pair.filed.no_tables and not figure.fault:
                self._found.leave(pair.filed.no_tables, pair.row.place)
            elif held.why_not or is_unfilled:
                self._found.leave(held.why_not or msg("master.blank"), pair.row.place, figure.subject)
            else:
                yield held
        self._found.agreeing += agrees

    def _add_extra(
        self, about: Difference, row: MasterRow, filed: Filed, both: Sequence[Pair], lacking: Message | None
    ) -> None:
        edition = filed.side.edition
        if edition.known_up_to and not edition.under_notice:
            lacking = msg("library.beyond-tables", tariff=edition.title, limit=edition.known_up_to)
        twins = [pair for pair in both if pair.row and _identity(pair.row) == _identity(row)]
        if same := next((pair for pair in twins if pair.row and _figures(pair.row) == _figures(row)), None):
            self._found.agreeing += all(held.agrees for held in same.held)
            self._scope.note(msg("master.repeated"), about.tariff)
        elif why_not := filed.no_tables or lacking:
            self._found.leave(why_not, row.place)
        else:
            subject = REPEATED_TABLE if twins else EXTRA_TABLE
            self._found.differences.append(about._replace(subject=subject, place=row.place))


def _prices(edition: Edition) -> list[object]:
    return [(rate.up_to, rate.basic, rate.flow_basic, rate.unit) for rate in edition.rates]


def _season_key(name: str) -> str:
    return name_key(name).removesuffix("期").removesuffix("季")


def _identity(row: MasterRow) -> object:
    return table_key(row.table) if row.table else row.limit


def _figures(row: MasterRow) -> list[object]:
    return [(figure.subject, figure.value) for figure in row.figures if not figure.fault]


def _rate_name(rate: Rate) -> str:
    return rate.table or (f"~{rate.up_to}" if rate.up_to else "")


def _table_name(pair: Pair) -> str:
    """Return the tariff's name for it, else the master's, else its limit."""
    if pair.rate and (pair.rate.table or not (pair.row and pair.row.table)):
        return _rate_name(pair.rate)
    assert pair.row
    return pair.row.table or (f"~{pair.row.limit}" if pair.row.limit else "")
