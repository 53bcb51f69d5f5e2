"""Invented invoices, drawn as text. A wide letter takes two columns, and a space parts two words."""

import re
from textwrap import dedent
from unicodedata import east_asian_width

from reconcile.core.text import narrow
from reconcile.intake.documents.pages import Page, Word

_COLUMN, _LETTER, _LINE = 5, 10, 15


def page(drawing, number=1, is_picture=False):
    words = []
    for down, line in enumerate(dedent(drawing).strip("\n").splitlines()):
        for word in re.finditer(r"\S+", line):
            left, right = (_COLUMN * _width(line[:end]) for end in word.span())
            words.append(Word(narrow(word[0]), left, down * _LINE, right, down * _LINE + _LETTER))
    return Page(number, 595, 842, tuple(words), is_picture)


def pages(*drawings, is_picture=False):
    return [page(drawing, number, is_picture) for number, drawing in enumerate(drawings, 1)]


def _width(text):
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def changed(drawing, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in drawing
        drawing = drawing.replace(old, new)
    return drawing


# 1,000 + 200.50 × 43 = 9,621.50, and the tax within 9,621 is 874.
SLIP = """
    ガスご使用量のお知らせ   2026年11月分
    お客さま番号      12-3456
    ご契約種別        架空契約
    ご使用期間        10月16日～11月17日(33日)
    今回指示数        3975
    前回指示数        3932
    今回ご使用量      43m3
    前月使用量        11m3(30日)
    ガス料金          9,621円
    基本料金          1,000.00円
    従量料金          8,621.50円
    単位料金          200.50円
    (内消費税等)      (874円)
    次回検針予定日    12月16日

    口座振替済領収証
    2026年10月分  ご使用量 11m3
    領収金額          3,205円
    (内消費税等)      (291円)

    架空ガス株式会社
"""
