"""An XML file is refused by name, and a CSV whose title is in angle brackets is still read."""

import pytest

from reconcile.core.messages import ReconcileError, causes_of
from reconcile.intake.formats.files import open_file


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        '<?xml version="1.0"?>\n<Invoice><Note>ガス料金,4365</Note></Invoice>',
        "\n<請求>\n<使用量>21</使用量>\n</請求>",
        '<!DOCTYPE bills SYSTEM "bills.dtd"><bills><bill total="4,365"/></bills>',
        '<?xml version="1.0"?><data><table name="bills"><column>1</column></table></data>',
    ],
)
def test_xml_is_not_taken_for_a_csv(tmp_path, text, encoding):
    (path := tmp_path / "bills.csv").write_text(text, encoding)
    with pytest.raises(ReconcileError) as refused:
        open_file(path)
    assert causes_of(refused.value)[0].key == "file.xml"


def test_a_title_in_angle_brackets_is_no_tag(tmp_path):
    (path := tmp_path / "bills.csv").write_text("<請求一覧>\n<2026/10>\n使用量,料金\n21,4365\n", "utf-8")
    assert list(open_file(path).sheets[""]().rows)[-1] == ["21", "4365"]
