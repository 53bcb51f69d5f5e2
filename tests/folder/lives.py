"""Invented supplies month by month. To some of them, one thing happens that earlier bills bear on."""

from random import Random

from devtools.bills import SEASON
from tests.months import day, price, row

# By what a month's usage is multiplied, from the month in which it happens. The last figure lasts.
USAGES = {
    "spike": (12, 1),
    "dip": (0.1, 1),
    "stopped": (0,),
    "leak": (2.2,),
    "slow": (0.35,),
}
EVENTS = (
    *USAGES,
    *("over", "slip", "rebilled", "twice", "gap", "index", "leaves", "joins", "moves", "estimated"),
    *("late", "late-forgotten", "unknown", "unread", "two-points"),
)


def life(name, months, random, event=None, at=0):
    """Yields each row with the month whose export lists it."""
    size, index, read_on = 500 if event == "dip" else random.randint(25, 60), 1000, random.choice((5, 10))
    earlier = None
    for month in months:
        since, times = month - at, USAGES.get(event, (1,))
        usage = size * SEASON[(month - 1) % 12] ** 0.4 * random.uniform(0.95, 1.05)
        usage = round(usage * (times[min(since, len(times) - 1)] if since >= 0 else 1))
        index += 7 * (event == "index" and since == 0)
        bill = row(month, usage, name, 前回検針日=day(month - 1, read_on), 今回検針日=day(month, read_on))
        bill |= {"前回指針": index, "今回指針": (index := index + usage), "検針区分": "定例", "伝票区分": ""}
        bill |= {"入金日": day(month, 20), "前回遅収加算額": 0, "精算額": 0, "供給地点特定番号": ""}
        yield from ((month, each) for each in _rows(bill, event, since, earlier, month))
        earlier = bill


def _rows(bill, event, since, earlier, month):
    total, no_usage = bill["ガス料金"], {"使用量": 0, "前回指針": "", "今回指針": ""}
    match event, since:
        case "over" | "slip" | "rebilled", 0:
            return [bill | {"ガス料金": total + 500}]
        case "slip", 1:
            return [bill, earlier | no_usage | {"ガス料金": -500, "伝票区分": "訂正"}]
        case "rebilled", 1:
            reversal = earlier | {"ガス料金": earlier["ガス料金"] + 500, "伝票区分": "取消"}
            return [bill, reversal, earlier | {"伝票区分": "再請求"}]
        case "twice", 1:
            return [bill, earlier]
        case "moves", 0 | 1:
            return [bill | {"検針区分": "開栓" if since else "閉栓"}]
        case "estimated", 0:
            return [bill | {"検針区分": "推定", "今回指針": "", "使用量": 300, "ガス料金": price(300)}]
        case "late" | "late-forgotten", 0:
            return [bill | {"入金日": day(month + 1, 3)}]
        case "late", 1:
            return [bill | {"前回遅収加算額": earlier["ガス料金"] * 3 // 100}]
        case "unknown", 0:
            return [bill | {"契約種別": "別の料金"}]
        case "unread", 0:
            return [bill | {"今回検針日": "?"}]
        case "two-points", _:
            return [bill | {"供給地点特定番号": point} for point in "AB"]
    is_absent = {"gap": since == 0, "leaves": since >= 0, "joins": since < 0}.get(event)
    return [] if is_absent else [bill]


def exports(seed, months, quiet=150):
    """By month. Every event happens to two supplies: once so that it shows last, and once at any time."""
    random, found = Random(seed), {month: [] for month in months}
    shows_after = {"leak": 2, "slow": 2, "stopped": 1, "gap": 1, "twice": 1, "late-forgotten": 1, "slip": 1}
    lives = [life(f"quiet-{n}", months, random) for n in range(quiet)]
    for event in EVENTS:
        lives.append(life(event, months, random, event, months[-1] - shows_after.get(event, 0)))
        lives.append(life(f"{event}-2", months, random, event, random.choice(months)))
    random.shuffle(lives)
    for own in lives:
        for month, bill in own:
            found[month].append(bill)
    return found
