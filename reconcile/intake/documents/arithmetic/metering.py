"""The usages that a slip may have, and the indexes that give one."""

import re
from dataclasses import replace
from itertools import combinations, permutations, product
from math import floor

from reconcile.intake.bills.volumes import movement
from reconcile.intake.documents.arithmetic.candidates import (
    Candidates,
    likeliest,
)
from reconcile.intake.documents.arithmetic.reading import Reading
from reconcile.intake.documents.pairs import FAR, Figure

INDEXES = ("previous_index", "current_index", "removed_index", "installed_index")
_INDEX = re.compile(r"[\d,]{3,}(?:m3)?")


def usages(slip: Candidates) -> list[Figure]:
    stated = slip.of("usage")
    if len(slip.meters) > 1:
        whole = sum(slip.meters)
        if printed := [f for f in slip.by_key.get("usage", ()) if f.value == whole and f.is_own]:
            return likeliest(printed)
        if stated and {f.value for f in stated} == set(slip.meters):
            return [replace(stated[0], value=whole, header="", text=str(whole), box=None, cost=FAR)]
    before, now = slip.sole("previous_index"), slip.sole("current_index")
    if (
        before
        and now
        and now.value >= before.value
        and not any(u.is_plain or u.value == now.value - before.value for u in stated)
    ):
        moved = now.value - before.value
        stated.append(replace(now, key="usage", value=moved, header="", text=str(moved), box=None))
    return stated


def are_neighbours(one: Figure, other: Figure) -> bool:
    if not (one.box and other.box and one.page == other.page):
        return False
    is_stacked = one.box.overlap(other.box) > 0 and abs(one.box.top - other.box.top) < 4 * one.box.height
    return is_stacked or one.box.is_level_with(other.box)


def add_indexes(slip: Candidates, reading: Reading) -> None:
    usage = reading.figures["usage"]
    if len(slip.meters) > 1 and sum(slip.meters) == usage.value:
        reading.holds |= {"indexes"} if usage.box else set()
        return
    befores, nows = slip.of("previous_index"), slip.of("current_index")
    # In a picture, either label may be lost.
    loose = [f for f in slip.by_key.get("", ()) if f.is_own and f.text.replace(",", "").isdigit()]
    pairs = [*product(befores, nows), *combinations(nows, 2), *combinations(nows[::-1], 2)]
    if slip.is_picture and not any(f.is_corrected for f in (*befores, *nows)):
        pairs += [*product(befores, loose), *product(loose, nows)]
    exchanges = list(product(slip.of("removed_index"), slip.of("installed_index")))
    befores += slip.of("installed_index") if not exchanges else []
    pairs += product(befores[len(slip.of("previous_index")) :], nows)
    old_meters = [f for f in slip.all if f.key == "usage" and any(word in f.header for word in "旧替換")]
    for before, now in pairs:
        named = {"previous_index": before, "current_index": now}
        ways = [(movement(before.value, now.value), named)]
        ways += [
            (
                movement(before.value, off.value) + movement(on.value, now.value),
                named | {"removed_index": off, "installed_index": on},
            )
            for off, on in exchanges
        ]
        # A meter's fractions may be printed, and are not billed.
        ways.append((floor(now.value) - floor(before.value), {}))
        ways += [(now.value - before.value + old.value, {}) for old in old_meters]
        for moved, used in ways:
            if (moved == usage.value and before.box != now.box) or (moved == usage.value and not now.box):
                reading.figures |= used
                reading.holds |= {"indexes"} if usage.box or usage.is_corrected else set()
                return
    if not (befores and nows) and usage.box and usage.value:
        # Two numbers side by side need no labels to be the ones that differ by the usage.
        unnamed = [
            f for f in (*slip.loose(), *befores, *nows) if _INDEX.fullmatch(f.text) and f.box != usage.box
        ]
        if any(
            a.value - b.value == usage.value and are_neighbours(a, b) for a, b in permutations(unnamed, 2)
        ):
            reading.holds.add("indexes")
            return
    plain = [next((f for f in found if f.is_plain), None) for found in (nows, befores)]
    if plain[0] and plain[1]:
        reading.fails["indexes"] = (plain[0], plain[1], usage)
        sole = {key: figure for key in INDEXES if (figure := slip.sole(key))}
        reading.figures |= sole if sole.keys() >= {*INDEXES[:2]} else {}
