"""What many tests share. Expected values come from the tariffs, published figures or devtools.reference."""

import csv
import shutil
import subprocess
from pathlib import Path
from zipfile import ZipFile

import pytest
from python_calamine import CalamineWorkbook

ROOT = Path(__file__).parent.parent
DATA, SAMPLES = ROOT / "tests" / "data", ROOT / "samples"
INVENTED = {"prices": DATA / "prices.csv", "tariffs": DATA / "earlier-editions"}
INVENTED_OPTIONS = ["--prices", INVENTED["prices"], "--tariffs", INVENTED["tariffs"]]
# Set by `--all`.
uses_other_programs = False


def require_program(name):
    """Return the path of a program other than Python. Without `--all`, the test is skipped from here on."""
    if not uses_other_programs:
        pytest.skip(f"needs {name}: run with --all")
    return shutil.which(name) or pytest.fail(f"{name} is not installed, and --all needs it")


def bill(**changes):
    """Worked from Yamanashi's tariff: 1,184.97 + 136.24 x 52 = 8,269, less 248. Its tax is 594."""
    row = {
        "customer_id": "0001",
        "tariff": "家庭用高効率給湯器契約",
        "period_start": "2016-12-13",
        "period_end": "2017-01-12",
    }
    return row | {"usage": 52, "total": 8021} | changes


def period(start, end, **changes):
    return {"period_start": start, "period_end": end} | changes


def write_csv(path, rows):
    with Path(path).open("w", encoding="utf-8", newline="") as out:
        writer = csv.DictWriter(out, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def outcomes(rows):
    return [(row.status, *row.codes) for row in rows]


def sheet_rows(path, name):
    return (
        CalamineWorkbook.from_path(path)
        .get_sheet_by_name(name, load_merged_cells=False)
        .to_python(skip_empty_area=False)
    )


def sheet_records(path, name):
    header, *rows = sheet_rows(path, name)
    return [dict(zip(header, row, strict=True)) for row in rows]


def sheet_text(path, name):
    return "\n".join(" ".join(str(cell) for cell in row if cell != "") for row in sheet_rows(path, name))


def charts_in(path):
    with ZipFile(path) as archive:
        return sum(name.startswith("xl/charts/chart") for name in archive.namelist())


def rewrite_zip(path, change):
    """`change` takes a part's name and content, and returns its new content."""
    with ZipFile(path) as archive:
        parts = {name: change(name, archive.read(name)) for name in archive.namelist()}
    with ZipFile(path, "w", 8) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def through_sharepoint(path):
    """Adds a library's own part, and rewrites the properties and the lists of parts."""
    rewritten = ("docProps/", "_rels/", "[Content_Types]", "xl/_rels/")
    rewrite_zip(path, lambda name, xml: xml + b"\r\n" if name.startswith(rewritten) else xml)
    with ZipFile(path, "a") as archive:
        archive.writestr("customXml/item1.xml", "<properties/>")
    return path


def through_libreoffice(path, suffix="xlsx"):
    """Opens the file, calculates what has no stored result, and saves it."""
    office = require_program("soffice")
    folder = path.parent / "libreoffice"
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", suffix, "--outdir", folder, path],
        check=True,
        capture_output=True,
    )
    return folder / f"{path.stem}.{suffix}"


def tariff_text(rates="{ basic = 1000, unit = 200 }", more="", top="", **keys):
    """An invented tariff."""
    keys = {
        "id": '"test"',
        "utility": '"架空ガス"',
        "name": '"架空契約"',
        "effective": "2019-11-01",
        "percent": 10,
    } | keys
    percent = keys.pop("percent")
    lines = "\n".join(f"{key} = {value}" for key, value in keys.items())
    head = f'format = 1\nsource = "Invented"\n{lines}\n{top}\n'
    return head + f"rates = [{rates}]\n[tax]\npercent = {percent}\n{more}\n"
