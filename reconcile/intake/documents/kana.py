"""Labels as an old printer gives them, in katakana alone."""

import re

_LARGE = str.maketrans("ャュョッ", "ヤユヨツ", " ")
_WORDS = """
    オキヤクサマ=お客様 バンゴウ=番号 コンカイ=今回 ゼンカイ=前回 トウゲツ=当月 コンゲツ=今月 ゼンゲツ=前月
    ゼンネン=前年 ドウゲツ=同月 ジカイ=次回 ヨクゲツ=翌月 ケンシンビ=検針日 ケンシン=検針 シシン=指針
    シジスウ=指示数 シヨウリヨウ=使用量 シヨウ=使用 キカン=期間 ニツスウ=日数 キホン=基本 ジユウリヨウ=従量
    タンイ=単位 タンカ=単価 リヨウキン=料金 セイキユウ=請求 キンガク=金額 ガク=額 ゴウケイ=合計
    シヨウヒゼイ=消費税 ウチ=内 ヨテイ=予定 ケイヤク=契約 シユベツ=種別 ワリビキ=割引 ネビキ=値引
    リヨウシユウ=領収 ニユウキン=入金 クリコシ=繰越 ゴ=ご
"""
_KANJI = dict(pair.split("=") for pair in _WORDS.split())
_IN_KANA = re.compile("|".join(sorted(_KANJI, key=len, reverse=True)))


def in_kanji(label: str) -> str:
    """Return it as it is otherwise written, if all its words are known."""
    kana = label.translate(_LARGE)
    written = _IN_KANA.sub(lambda match: _KANJI[match[0]], kana)
    return (
        label
        if written == kana or re.search("[ァ-ヶ]", re.sub("ガス|コード|メーター?", "", written))
        else written
    )
