"""The words that tell what a row is, in the languages of the agencies that publish tables."""

# ruff: noqa: RUF001
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Any, NamedTuple

_LETTERS = re.compile(r"[^\W\d_]+")
_ACCENTS = dict.fromkeys(range(0x300, 0x370))


def folded(text: str) -> str:
    """Return text without letter case and accents."""
    if text.isascii():
        return text.lower()
    bare = unicodedata.normalize("NFKD", text.casefold()).translate(_ACCENTS)
    return unicodedata.normalize("NFC", bare)


def tokens(cell: Any) -> list[str]:
    return _LETTERS.findall(folded(cell)) if isinstance(cell, str) else []


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


STATISTICS = {
    "sum": _words(
        """total totals totale totali totales totaal totalt totalen totaux totais tot
        ttl sum sums summe summen summa suma sumă soma somme somma som subtotal
        subtotals subtotale subtotaal grandtotal zwischensumme teilsumme gesamt
        gesamtsumme gesamtergebnis insgesamt zusammen ergebnis delsumma delsum ialt alt
        sammanlagt samtals alls yhteensä yht välisumma kokku kopā viso razem ogółem
        łącznie celkem součet mezisoučet spolu celkom súčet összesen összeg mindösszesen
        skupaj ukupno укупно общо вкупно итого итог всего сумма всього усього разом
        σύνολο άθροισμα toplam jumlah tổng المجموع الإجمالي إجمالي مجموع 合计 合計 总计 總計 総計
        小计 小計 総数 总和 計 합계 총계 소계 계"""
    ),
    "mean": _words(
        """average averages avg mean means mittelwert mittel durchschnitt moyenne media
        média médio promedio gemiddelde gemiddeld medel medelvärde genomsnitt gennemsnit
        gjennomsnitt keskiarvo keskimäärin keskmine vidēji vidurkis średnia średnio
        průměr priemer átlag povprečje prosjek prosek medie среднее средняя среднем
        средно середнє μέσος ortalama rata المتوسط متوسط 平均 平均值 平均値 均值 평균"""
    ),
    "median": _words(
        "median médiane mediana mediaan mediaani medyan медиана διάμεσος 中位数 中央値 중앙값"
    ),
    "minimum": _words(
        "min minimum minimo minimi lowest smallest минимум мин 最小 最小值 最小値 최소 최소값"
    ),
    "maximum": _words(
        """max maximum máximo massimo maksimi maksimum highest largest максимум макс 最大
        最大值 最大値 최대 최대값"""
    ),
    "deviation": _words(
        """sd std stdev stddev deviation standardabweichung stdabw écart desviación
        desvio deviazione standaarddeviatie standaardafwijking standardavvikelse
        standardavvik keskihajonta odchylenie odchylka szórás отклонение sapma 标准差 標準差
        標準偏差 표준편차"""
    ),
    "variance": _words("variance varianz varianza variância varianssi wariancja дисперсия 方差"),
    "count": _words("n count observations obs anzahl lukumäärä antal aantal liczba количество"),
    "quartile": _words("quartile quartil cuartil kvartiili percentile perzentil qu квартиль"),
    # A row for the whole may hold sums or means.
    "whole": _words(
        """all overall aggregate industry sector national nationwide world eu euro oecd
        union alle branche ensemble tous todos todas tutti kaikki koko hela alla
        samtliga riket все 全国 全體 全体 전국 전체"""
    ),
}
# Alone, these may also name a firm, a person or a place.
ALSO_NAMES = _words(
    "total tot sum suma summa soma somma somme som media min max sd std n qu obs rata viso alls alt"
)
SHORT_SUMS = _words("tot som soma alt viso alls")  # beside another name, they are part of it
# These stand beside a statistic's word and add no name to it.
FILLERS = _words(
    """grand sub sous column row of the for and in i a de des du la le del der die im iš
    в по general geral générale generale genel ara weighted unweighted arithmetic simple
    sample standard dev type típica estándar padrão standardowe стандартное όρος firms
    companies units countries regions unternehmen value wert valeur valor значение st nd
    rd th area zone european from since maa yritykset cộng no number"""
)
COMPANY = _words(
    """sa se ag ab as asa oy oyj ltd limited llc inc plc corp co gmbh kg bv nv spa srl
    sarl sas ооо оао пао"""
)
NOTES = _words(
    """summary statistics
    source sources note notes footnote footnotes remark remarks legend copyright nb
    quelle quellen datenquelle anmerkung anmerkungen hinweis hinweise fußnote stand
    remarque champ lecture fuente fuentes fonte fontes fonti nota notas bron opmerking
    källa anm kilde lähde lähteet huom allikas avots šaltinis źródło uwaga uwagi zdroj
    pramen poznámka forrás megjegyzés vir izvor sursa источник примечание примечания
    джерело източник πηγή σημείωση kaynak sumber nguồn المصدر 来源 资料来源
    数据来源 資料來源 出典 出所 資料 注 备注 備考 출처 자료 주"""
)
UNITS = _words(
    """eur euro euros keur meur teur usd kusd musd gbp chf sek nok dkk pln czk huf jpy
    cny rub inr tkr mkr msek ksek kr zł dollars dollar pounds yen thousand thousands
    million millions billion mio mrd mill mln bn tsd tausend milliers miles millones
    migliaia tuhatta milj tys tis тыс млн руб чел шт wh kwh mwh gwh twh kw mw gw kva mva
    kv mj gj tj pj toe ktoe km m ha kg t kt mt tonnes tons ton tonnen l litres liters h
    hours hrs days years pcs persons people employees fte number count index percent pct
    per anzahl personen stück stk kpl lkm antal nombre 千円 百万円 円 万元 亿元 元 人 万人 吨"""
)
YEAR = _words(
    """year years time period fy jahr année an año ano anno jaar år vuosi aasta rok év
    год рік έτος yıl 年 年度 年份 연도"""
)
# What stands above a column of names, or at the left of a second header row.
HEADINGS = YEAR | _words(
    """geo labels of measure number firm firms company name id dmu
    country region unit units code column
    col no nr firma unternehmen land einheit spalte entreprise pays nom unité colonne
    empresa país nombre unidad unidade impresa paese unità eenheid enhet yritys yhtiö
    yksikkö jednostka jednotka наименование ед изм единица графа 単位 单位 단위"""
)

_KIND = {word: kind for kind, words in STATISTICS.items() for word in words}
# Chinese, Japanese and Korean put no space between a name and its statistic.
_UNSPACED = [word for word in _KIND if word[0] >= "\u3000" and len(word) > 1]
_UNSPACED_WORD = re.compile("|".join(sorted(_UNSPACED, key=len, reverse=True)))
# German and Finnish join them too: Branchendurchschnitt.
_ENDINGS = ("summe", "durchschnitt", "mittelwert", "keskiarvo", "gemiddelde", "totaal")
_SPACED_OUT = re.compile(r"(?<=[\u3001-\ud7ff])[ \u3000]+(?=[\u3001-\ud7ff])")
_ONLY_LETTERS = bytes(code if chr(code).isalpha() or code > 127 else 32 for code in range(256))


class Label(NamedTuple):
    """The statistics that a cell names. `alone`: it has no other name in it. `certain`: nobody
    is called that. `like_name`: a name is the likelier reading, as of "Total SA" or "Max Power"."""

    kinds: frozenset[str]
    alone: bool
    certain: bool
    like_name: bool


def _label_words(text: str) -> list[str]:
    if not text.isascii():
        text = _UNSPACED_WORD.sub(r" \g<0> ", _SPACED_OUT.sub("", text))
    return tokens(text.replace(".", "") if re.search(r"\b\w\.\w\b", text) else text)


def _kind(word: str) -> str | None:
    if word.endswith(_ENDINGS):
        word = next(ending for ending in _ENDINGS if word.endswith(ending))
    return _KIND.get(word, "sum" if word.startswith("gesamt") else None)


@lru_cache(maxsize=4096)
def label_of(text: str) -> Label | None:
    if re.fullmatch(r"\s*(25|50|75) ?%\s*", text):
        return Label(frozenset(["quartile"]), True, False, False)
    words = _label_words(text)
    found = {word: kind for word in words if (kind := _kind(word))}
    coded = re.search(r"\b[A-Za-z]\d", text)  # the A of A1 is no article
    alone = not coded and all(word in found or word in FILLERS for word in words)
    telling = {word for word, kind in found.items() if kind != "whole"}
    kinds = {found[word] for word in telling} or set(found.values())
    if not kinds or (not alone and kinds <= {"count", "quartile"}):
        return None
    plain = telling - ALSO_NAMES
    summing = any(found[word] == "sum" and (alone or word not in SHORT_SUMS) for word in telling)
    certain = alone and bool(plain or (summing and len(set(words)) > 1) or "dev" in words)
    like_name = words[-1] in COMPANY or not (
        certain or plain or summing or (alone and (len(words) == 1 or not telling))
    )
    if like_name and not kinds & {"sum", "mean", "whole"}:
        return None
    return Label(frozenset(kinds), alone, certain, like_name)


def labelled_cells(cells: Collection[Any]) -> set[str]:
    """Return those that name a statistic. Screening them all at once keeps long columns quick."""
    try:
        texts, joined = cells, "\n".join(cells)
    except TypeError:
        texts = [cell for cell in cells if isinstance(cell, str)]
        joined = "\n".join(texts)
    if joined.isascii():
        words = set(joined.lower().encode().translate(_ONLY_LETTERS).decode().split())
    else:
        words = set(_label_words(joined))
    signs = words & _KIND.keys()
    lowered = " ".join(words)
    signs |= {part for part in (*_ENDINGS, "gesamt") if part in lowered}
    signs |= {sign for sign in ("%", "S.D") if sign in joined}
    if not signs:
        return set()
    sign = re.compile("|".join(re.escape(each.lower()) for each in signs))
    return {
        text
        for text in set(texts)
        if (not text.isascii() or sign.search(text.lower())) and label_of(text)
    }


_SCALE = r"(1[ .,'\u00a0\u202f]?)?'?000([ .,'\u00a0\u202f]?000)*s?"
_UNIT_SIGN = re.compile(r"[%‰€$£¥₹₽]|=\s*100\b")


def is_unit(cell: Any) -> bool:
    """Tell whether a cell states a unit and no amount other than a scale: kEUR, 1000 €, %."""
    if not isinstance(cell, str):
        return False
    rest = re.sub(rf"(?<![\d.,]){_SCALE}(?![\d.,])|\d{{4}}\s*=\s*100|(?<=[a-zA-Z])[23]\b", "", cell)
    if re.search(r"(?<![a-zA-Z] )(?<!\d)\d", rest):
        return False
    return bool(_UNIT_SIGN.search(cell) or UNITS.intersection(tokens(rest)))


def is_scale(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(re.fullmatch(rf"[(\[]?{_SCALE}[)\]]?", cell.strip()))
    return cell in (1000, 1_000_000)


def is_heading(cell: Any) -> bool:
    """Tell "Firm" from "Firm 1" and "Firm A"."""
    words = set(tokens(cell))
    return bool(words) and words <= HEADINGS and not re.search(r"\d", cell)


_NOTE_SIGN = re.compile(r"[*†‡©#¹²³⁴]|//|\(?(\d{1,2}|[a-z])\)\s*\w|\[\w{1,2}\]|\(\d+ rows?\)")


def is_note(text: str) -> bool:
    """Tell whether a line starts as sources and footnotes do."""
    opening = re.split(r"[:：)）]|\.(?:\s|$)|\s[-–—]\s", text, maxsplit=1)[0]
    words = tokens(opening)
    announced = len(words) <= 3 and (opening != text or len(words) == 1)
    return bool(_NOTE_SIGN.match(text) or (announced and NOTES.intersection(words)))
