"""This module knows the words of tables, in the languages that they come in: months, dekads, years and totals."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

# One line for each month.
_MONTHS = """
january jan januar januari janvier janv enero ene janeiro gennaio gen ocak январь янв มกราคม มค
february feb februar februari février févr fév febrero fevereiro fev febbraio şubat февраль фев กุมภาพันธ์ กพ
march mar märz maerz mär mrz mars marzo março maart mrt maret mart март мар มีนาคม มีค
april apr avril avr abril abr aprile nisan апрель апр เมษายน เมย
may mai mayo maio maggio mag mei mayıs май พฤษภาคม พค
june jun juni juin junio junho giugno giu haziran июнь июн มิถุนายน มิย
july jul juli juillet juil julio julho luglio lug temmuz июль июл กรกฎาคม กค
august aug août aoû agosto ago augustus agustus agu agt ağustos август авг สิงหาคม สค
september sep sept septembre septiembre setiembre setembro set settembre eylül сентябрь сен กันยายน กย
october oct oktober okt octobre octubre outubro out ottobre ott ekim октябрь окт ตุลาคม ตค
november nov novembre noviembre novembro kasım ноябрь ноя พฤศจิกายน พย
december dec dezember dez décembre déc diciembre dic dezembro dicembre desember des aralık декабрь дек ธันวาคม ธค
"""
_PERSIAN_MONTHS = """
farvardin فروردین فروردين
ordibehesht اردیبهشت ارديبهشت
khordad خرداد
tir تیر تير
mordad amordad مرداد امرداد
shahrivar شهریور شهريور
mehr مهر
aban آبان ابان
azar آذر اذر
dey dei دی دي
bahman بهمن
esfand اسفند
"""
_INITIALS = ("jfmamjjasond", "efmamjjasond", "gfmamglasond")  # English and most others, Spanish, Italian
_DEKADS = (  # one line for each ten-day period of a month
    "i 1st d1 first early 1-10 01-10 上旬 상순",
    "ii 2nd d2 second mid middle 11-20 中旬 중순",
    "iii 3rd d3 third late 21-28 21-29 21-30 21-31 21-end 下旬 하순",
)
_TOTALS = re.compile(
    r"\b(?:(?:sub-?)?tot(?:al)?(?:e|s|es)?|sum(?:me|a)?|soma|annual|anual|annuel|yearly|mean|averages?|avg|median"
    r"|(?:max|min)(?:imum|imo|ima)?|count|std|stdev|sd|cv|moyenne|media|promedio|mittel(?:wert)?|ac-ft|итого|среднее)\b"
    r"|รวม|เฉลี่ย|合计|合計|平均|합계|평균|جمع|مجموع|سالانه|میانگین"
)
WORD_FOR_UNIT = r"(?:units? of measure|unit name|units?|unidade?s?|unite|einheit|uom)"
# Such as `90% exceedance`, `Q95`, `30-year normal` and `10th percentile`.
_STATISTIC = re.compile(
    r"\d\s?%|^\d*[qp]\s?\d\d?$|\d[- ]?(?:yrs?|years?|days?)\b|percentile|quartile|exceed|dependab|\bnormals?\b"
)
WATER_YEAR = re.compile(r"water|wasser|\bhyd|hidro|abfluss|fiscal|\b(?:do)?[whf]y\b|آبی")  # in a heading
_YEAR = re.compile(r"(wy|hy)?[\s_-]*(\d{4}|\d\d)(?:[.,]0*|\s?[-/–]\s?(\d\d|\d{4}))?\s?(?:wy|年|년)?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"\s*(?:[*†‡#^]+|[(\[][a-z]{1,4}\.?[)\]])$", re.IGNORECASE)
_DEKAD_NUMBERS = {"1": 1, "2": 2, "3": 3}
_MONTH_AND_DEKAD = re.compile(
    r"(\D+?|\d\d?月)[-\s_/]*(I{1,3}|D?[123]|[123](?:st|nd|rd)|\d\d?-\w+|[上中下]旬)", re.IGNORECASE
)
_TO_NINES = str.maketrans("012345678", "9" * 9)

# Longer texts are not examined, so that a huge cell costs no time.
_MAX_HEADING_LENGTH = 200
_MAX_FOOTNOTED_LENGTH = 79
_MAX_MONTH_LENGTH = 29
_MAX_DEKAD_LENGTH = 11


class YearLabel(NamedTuple):
    """A year as a table writes it."""

    year: int  # the first of the two, in a span
    is_span: bool  # whether it is written like 1990/91


def simplify_heading(name: str) -> str:
    """Return a heading without the case, spacing and spreadsheet quote in which people's spellings differ."""
    words = unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split()
    return " ".join(words).lstrip("'")


def comparison_key(cell: str) -> str | float:
    """Return a form of a cell in which `007` equals `7.0`, and case and spacing do not count."""
    if re.fullmatch(r"-?\d{1,15}(\.\d*)?", cell.strip()):
        return float(cell)
    return simplify_heading(cell)


def heading_stem(name: str) -> str:
    """Return a simplified heading without its bracketed unit and footnote marks."""
    return simplify_heading(re.sub(r"[(\[].*?[)\]]|[*^#]", " ", name[:_MAX_HEADING_LENGTH]))


def plain_word(text: str) -> str:
    """Return the stem of a heading without accents or full stops, which is the form in which words are looked up."""
    decomposed = unicodedata.normalize("NFD", heading_stem(text))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f.]", "", decomposed)).replace("ı", "i")


def _word_set(comma_separated: str) -> frozenset[str]:
    return frozenset(plain_word(word) for word in comma_separated.split(","))


def _by_name(months: str) -> dict[str, int]:
    return {name: month for month, line in enumerate(months.strip().split("\n"), 1) for name in line.split()}


PERSIAN_MONTHS = {plain_word(name): month for name, month in _by_name(_PERSIAN_MONTHS).items()}
MONTH_SPELLINGS = _by_name(_MONTHS) | PERSIAN_MONTHS
_MONTH_BY_WORD = {plain_word(name): month for name, month in MONTH_SPELLINGS.items()}
_MONTH_BY_WORD |= {f"{month:0{width}}{mark}": month for month in range(1, 13) for width in (1, 2) for mark in "月월"}
_DEKAD_BY_WORD = {name: dekad for dekad, line in enumerate(_DEKADS, 1) for name in line.split()}
DATE_HEADINGS = {  # the headings of the columns that hold a date, or a part of one
    "year": _word_set(
        "year,yr,yyyy,yy,year nu,jahr,année,año,ano,anno,tahun,yıl,год,ปี,年,年份,년,연도,년도,سال,"
        "calendar year,water year,wateryear,wy,hydrological year,hydrologic year,hydro year,hyd year,سال آبی"
    ),
    "month": _word_set(
        "month,mon,mo,mm,month nu,monat,mois,mes,mese,bulan,месяц,เดือน,月,月份,월,ماه,"
        "calendar month,water month,water year month,wy month,hydrological month,hydrologic month,hydro month"
    ),
    "day": _word_set("day,dd,dy,day nu,tag,jour,día,giorno,день,วัน,日,일,روز"),
    "period": _word_set("period,dekad,dekade,decade,decada,10-day,ten-day,10-daily,ten-daily,旬"),
    "day of year": _word_set("doy,day of year,julian day,jday,yday"),
    "time": _word_set("hour,hr,hh,time,hhmm,obs time,hora,heure,uhrzeit,zeit,시간,시각"),
    "date": _word_set(
        "date,datetime,date time,timestamp,time,datum,fecha,data,дата,วันที่,日期,yyyymm,일시,일자,날짜,تاریخ"
    ),
}


def is_date_heading(heading: str) -> bool:
    """Tell whether a heading names a date, a part of one, or the time of day."""
    word = plain_word(heading)
    return any(word in words for words in DATE_HEADINGS.values())


def digit_shapes(cells: Sequence[str]) -> list[str]:
    """Return each cell with its digits as nines. A long column has few shapes, so each can be worked out once."""
    shapes = "\0".join(cells).translate(_TO_NINES).split("\0")  # far quicker than cell by cell
    if len(shapes) == len(cells):
        return shapes
    return [cell.translate(_TO_NINES) for cell in cells]


def fill_forward(cells: Sequence[str]) -> Sequence[str]:
    """Fill each blank cell from the one before, as a label that is written or merged once holds for those after it."""
    if "" not in cells:
        return cells
    filled = []
    label = ""
    for cell in cells:
        label = cell or label
        filled.append(label)
    return filled


def without_footnote(text: str) -> str:
    """Return a text without a closing mark such as `*` or `(est)`."""
    return _FOOTNOTE.sub("", text) if len(text) <= _MAX_FOOTNOTED_LENGTH else text


def parse_month(text: str) -> int:
    """Return the month that a word names, from 1, or 0 if it names none."""
    if len(text) > _MAX_MONTH_LENGTH:
        return 0
    return _MONTH_BY_WORD.get(plain_word(without_footnote(text)), 0)


def parse_month_initials(letters: Sequence[str]) -> list[int] | None:
    """Return the months that initials name. They name them only in order: J, F, M and so on, from any of them."""
    if len(letters) < 12 or any(len(letter) != 1 for letter in letters):
        return None
    initials = "".join(letters).lower()
    for one_year in _INITIALS:
        enough_years = one_year * (len(initials) // 12 + 2)
        first = enough_years.find(initials)
        if first >= 0:
            return [(first + index) % 12 + 1 for index in range(len(initials))]
    return None


def parse_dekad(text: str) -> int:
    """Return the ten-day period of a month that a label names, from 1, or 0 if it names none."""
    if len(text) > _MAX_DEKAD_LENGTH:
        return 0
    return _DEKAD_BY_WORD.get(plain_word(text).replace("–", "-").replace(" ", ""), 0)


def parse_month_and_dekad(label: str) -> tuple[int, int] | None:
    """Return the month and the ten-day period of a label like `Jan II` or `Jan-2`."""
    match = _MONTH_AND_DEKAD.fullmatch(label)
    if match is None:
        return None
    month = parse_month(match[1])
    dekad = parse_dekad(match[2]) or _DEKAD_NUMBERS.get(match[2], 0)
    return (month, dekad) if month and dekad else None


def parse_year(text: str) -> YearLabel | None:
    """Return the year of a label like `1990`, `WY1990` or `1990/91`."""
    match = _YEAR.fullmatch(without_footnote(text))
    if match is None:
        return None
    _, first, second = match.groups()
    if second and len(second) == 4 and int(first) - int(second) == 1:  # as it is stored from right to left
        first, second = second, first
    if second and (int(second) - int(first)) % 100 != 1:
        return None
    return YearLabel(int(first), is_span=bool(second))


def is_statistic(label: str) -> bool:
    """Tell whether the label of a row is that of a statistic of the others, though it may begin with a number."""
    return bool(_STATISTIC.search(simplify_heading(label[:_MAX_HEADING_LENGTH])))


def is_total(text: str) -> bool:
    """Tell whether a label is that of a total, a mean or the like, or of a run of years such as `1961-1990`."""
    if re.fullmatch(r"\d{4}\s?[-–]\s?\d{4}", text) and not parse_year(text):
        return True
    return bool(_TOTALS.search(plain_word(text)))
