"""The worked examples in tests/data/rules, each checked as a row of an export.

Their totals were calculated apart from the engine, and each shows its arithmetic in a comment.
"""

import tomllib
from decimal import Decimal

import pytest

import reconcile
from tests.support import DATA, write_csv

# A folder holds the editions of one tariff.
TARIFFS = sorted((DATA / "rules").iterdir())


def examples_of(path):
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    texts = (file.read_text(encoding="utf-8") for file in files)
    return [e for text in texts for e in tomllib.loads(text, parse_float=Decimal).get("examples", ())]


EXAMPLES = [
    pytest.param(path, example, id=f"{path.stem}-{number}")
    for path in TARIFFS
    for number, example in enumerate(examples_of(path), 1)
]


def row_of(example):
    same = ("usage", "total", "tax", "meters", "contract_max", "interrupted_days", "due_date")
    return {
        "tariff": "test" + (f":{example['plan']}" if "plan" in example else ""),
        "period_start": example["from"],
        "period_end": example["to"],
        "period_kind": example.get("kind", "regular"),
        "direct_debit": example.get("direct_debit", "口座振替" in example.get("options", ())),
        "options": "、".join(example.get("options", ())),
        **{key: example[key] for key in same if key in example},
        **example.get("quantities", {}),
    }


def prices_of(example, folder):
    year, month = example["to"].year, example["to"].month
    if "adjustment" in example:
        row = {"tariff": "test", "reading_month": f"{year}-{month}", "adjustment": example["adjustment"]}
    elif "prices" in example:
        first, last = (divmod(12 * year + month - 1 - back, 12) for back in (5, 3))
        row = {"from": f"{first[0]}-{first[1] + 1}", "to": f"{last[0]}-{last[1] + 1}", **example["prices"]}
    else:
        return None
    return write_csv(folder / "prices.csv", [row])


@pytest.mark.parametrize(("path", "example"), EXAMPLES)
def test_a_worked_example_agrees_and_one_yen_less_does_not(path, example, tmp_path):
    row = row_of(example)
    export = write_csv(tmp_path / "bills.csv", [row, row | {"total": row["total"] - 1}])
    right, wrong = reconcile.check(export, tariffs=path, prices=prices_of(example, tmp_path))
    assert (right.status, right.expected_total) == ("ok", example["total"]), right.message
    assert wrong.status == "undercharged"


@pytest.mark.parametrize("path", TARIFFS, ids=lambda path: path.stem)
def test_validating_the_tariff_reproduces_its_examples(path, cli):
    ran = cli("tariffs", "validate", path)
    assert (ran.status, ran.err) == (0, "") and examples_of(path)
