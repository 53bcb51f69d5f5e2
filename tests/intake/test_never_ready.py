"""Plant one wrong bill, rearrange the file in any way, and the result is never "ready"."""

import random
from pathlib import Path

import pytest

import reconcile
from tests.intake.books import HEADER, book, due, row, text, write_tariff

SEEDS = 150
NAMES = ["山田", "山田設計", "田中会計", "合計商事", "(株)高橋", "※佐藤", "注文住宅", "以上", "望月"]
TITLES = [["請求明細"], ["出力日", "2026/12/01"], ["2026年11月分"], [], ["件数", 5], ["※ 税込"], ["北営業所"]]


def spoil(dice, cells):
    """What happens to a row on its way through people's hands. Its amount stays."""
    cells, at = list(cells), dice.randrange(len(cells) - 1)
    match dice.randrange(9):
        case 0:
            cells[at] = dice.choice(["", "-", "〃", "?", "同上", 0])
        case 1:
            cells[2:-1] = [dice.choice(["", "-", cell]) for cell in cells[2:-1]]
        case 2:
            cells = [dice.choice(["\t", ",", " ", ";", "　", "|"]).join(map(str, cells))]
        case 3:
            cells = [""] * dice.randint(1, 9) + cells
        case 4:
            cells[0] = dice.choice("※*#(【注") + str(cells[0])
        case 5:
            cells = [*cells, dice.choice(["合計", "小計", "※", "北地区計"])]
        case 6:
            cells = ["", dice.choice(NAMES), *[""] * (len(cells) - 3), cells[-1]]
        case 7:
            cells[-1] = dice.choice(["{:,}円", "¥{:,}", "{}.0", " {} "]).format(cells[-1])
    return cells


def export(dice, over):
    good = [
        row(str(1001 + n), dice.choice(NAMES[:4]), dice.randint(1, 400)) for n in range(dice.randint(2, 5))
    ]
    return [HEADER], good, [row("2001", dice.choice(NAMES[:4] if not over else NAMES), 242, over)]


def monthly(dice, over):
    def line(site, usage, more=0):
        return [site, "試験ガス", "2026年11月", usage, due(usage) + more]

    good = [line(f"{n}号店", dice.randint(1, 400)) for n in range(dice.randint(2, 5))]
    return [["店舗名", "ガス会社", "請求月", "使用量", "請求額"]], good, [line("本店", 242, over)]


def in_pairs_of_rows(dice, over):
    def pair(site, usage, more=0):
        return [[site, "試験ガス", "使用量", usage, usage], ["", "", "請求額", due(usage), due(usage) + more]]

    good = [cells for n in range(2) for cells in pair(f"{n}号店", dice.randint(1, 400))]
    return [["店舗名", "ガス会社", "項目", "2026年10月", "2026年11月"]], good, pair("本店", 242, over)


def in_pairs_of_columns(dice, over):
    def line(site, usage, more=0):
        return [site, "試験ガス", usage, due(usage), usage, due(usage) + more]

    header = [["店舗名", "ガス会社", "2026年10月", "", "2026年11月", ""], ["", "", *["使用量", "請求額"] * 2]]
    return header, [line(f"{n}号店", dice.randint(1, 400)) for n in range(3)], [line("本店", 242, over)]


def arrange(dice, header, good, wrong):
    """The files of a folder, each as sheets."""
    if is_spoilt := dice.random() < 0.6:
        wrong = [*wrong[:-1], spoil(dice, wrong[-1])]
    titles = dice.sample(TITLES, dice.randrange(3))
    other = [list(cells) for cells in header]
    for _ in range(dice.randrange(4)):
        dice.choice(other)[dice.randrange(len(other[0]))] = dice.choice(["", "X", "金額", "未定", "備考"])
    apart = [*dice.sample(TITLES, dice.randrange(2)), *dice.choice([[], header, other]), *wrong]
    if not is_spoilt and dice.random() < 0.4:
        apart = [cells[::-1] for cells in apart]
    if dice.random() < 0.1:
        width = max(map(len, apart))
        apart = [list(cells) for cells in zip(*([*c, *[""] * (width - len(c))] for c in apart), strict=True)]
    table, at = [*titles, *header, *good], dice.randint(0, len(good))
    total = ["合計", *[""] * (len(good[0]) - 2), sum(cells[-1] for cells in good)]
    beside = [[*left, "", *right] for left, right in zip(good, apart, strict=False)]
    ways = [
        {"a": {"明細": [*titles, *header, *good[:at], *wrong, *good[at:]]}},
        {"a": {"明細": [*apart, *table]}},
        {"a": {"明細": [*table, *apart]}},
        {"a": {"明細": [*table, total, ["以上"], *[[]] * dice.choice([0, 250, 1100]), *apart]}},
        {"a": {"明細": [*titles, *header, *beside, *good[len(beside) :], *apart[len(beside) :]]}},
        {"a": {"明細": table, "別": apart}},
        {"a": {"別": apart, "明細": table}},
        {"a": {"明細": table, "別": [*[["-"]] * 210, *apart]}},
        {"a": {"明細": table}, dice.choice(["b", "0", "sub/b"]): {"別": apart}},
    ]
    return dice.choice(ways)


def is_ready(dice, files, folder):
    for name, sheets in files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if len(sheets) == 1 and dice.random() < 0.6:
            text(
                *sheets.values(),
                f"{path}{dice.choice(['.csv', '.txt', '.dat'] if name != 'a' else ['.csv'])}",
            )
        else:
            book(sheets, f"{path}.xlsx")
    try:
        return reconcile.check(folder, tariffs="trial.toml").summary.clean
    except reconcile.ReconcileError:
        return False


@pytest.mark.parametrize("shape", [export, monthly, in_pairs_of_rows, in_pairs_of_columns])
@pytest.mark.sweep
def test_a_wrong_bill_is_never_lost(shape):
    write_tariff()
    for seed in range(SEEDS):
        dice = random.Random(seed)
        files = arrange(dice, *shape(dice, dice.choice([1, -1, 1000, 10_000])))
        assert not is_ready(dice, files, f"wrong{seed}"), (seed, files)


@pytest.mark.parametrize("shape", [export, monthly, in_pairs_of_rows, in_pairs_of_columns])
def test_the_same_files_can_be_ready_when_no_bill_is_wrong(shape):
    write_tariff()
    dice = random.Random(0)
    assert any(is_ready(dice, arrange(dice, *shape(dice, 0)), f"right{attempt}") for attempt in range(40))
