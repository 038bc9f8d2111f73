"""The words of tables, in the languages that they come in: months, ten-day periods, years, headings and totals."""

import re
import unicodedata
from collections.abc import Sequence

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
_INITIALS = ("jfmamjjasond", "efmamjjasond", "gfmamglasond")
_THIRDS = (
    "i 1st d1 first early 1-10 01-10 上旬",
    "ii 2nd d2 second mid middle 11-20 中旬",
    "iii 3rd d3 third late 21-28 21-29 21-30 21-31 21-end 下旬",
)
_TOTALS = re.compile(
    r"\b(?:(?:sub-?)?tot(?:al)?(?:e|s|es)?|sum(?:me|a)?|soma|annual|anual|annuel|yearly|mean|averages?|avg|median"
    r"|(?:max|min)(?:imum|imo|ima)?|count|std|stdev|sd|cv|moyenne|media|promedio|mittel(?:wert)?|ac-ft|итого|среднее)\b"
    r"|รวม|เฉลี่ย|合计|合計|平均"
)
_YEAR = re.compile(r"(wy|hy)?[\s_-]*(\d{4}|\d\d)(?:[.,]0*|\s?[-/–]\s?(\d\d|\d{4}))?\s?(?:wy|年)?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"\s*(?:[*†‡#^]+|[(\[][a-z]{1,4}\.?[)\]])$", re.IGNORECASE)
_TO_NINES = str.maketrans("012345678", "9" * 9)


def simplified(name: str) -> str:
    """A heading without the case, spacing and spreadsheet quote in which people's spellings differ."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split()).lstrip("'")


def stem(name: str) -> str:
    """A heading without its bracketed unit and footnote marks."""
    return simplified(re.sub(r"[(\[].*?[)\]]|[*^#]", " ", name[:200]))


def plain_word(text: str) -> str:
    """Without accents, full stops or a footnote mark either."""
    return re.sub("[\u0300-\u036f.]", "", unicodedata.normalize("NFD", stem(text))).replace("ı", "i")


def _words(text: str) -> frozenset[str]:
    return frozenset(plain_word(word) for word in text.split(","))


MONTH_SPELLINGS = {name: month for month, line in enumerate(_MONTHS.split("\n")) for name in line.split()}
_MONTH_NAMES = {plain_word(name): month for name, month in MONTH_SPELLINGS.items()}
_MONTH_NAMES |= {f"{month}月": month for month in range(1, 13)}
_THIRD_NAMES = {name: third for third, line in enumerate(_THIRDS, 1) for name in line.split()}
HEADINGS = {  # of the columns that hold a part of a date
    "year": _words(
        "year,yr,yyyy,yy,year nu,jahr,année,año,ano,anno,tahun,yıl,год,ปี,年,年份,"
        "water year,wateryear,wy,hydrological year,hydro year"
    ),
    "month": _words("month,mon,mo,mm,month nu,monat,mois,mes,mese,bulan,месяц,เดือน,月,月份"),
    "day": _words("day,dd,dy,day nu,tag,jour,día,giorno,день,วัน,日"),
    "period": _words("period,dekad,dekade,decade,decada,10-day,ten-day,10-daily,ten-daily,旬"),
    "day of year": _words("doy,day of year,julian day,jday,yday"),
    "time": _words("hour,hr,hh,time,hhmm,obs time,hora,heure,uhrzeit,zeit"),
    "date": _words("date,datetime,date time,timestamp,time,datum,fecha,data,дата,วันที่,日期,yyyymm"),
}


def names_time(heading: str) -> bool:
    return any(plain_word(heading) in words for words in HEADINGS.values())


def shapes(cells: Sequence[str]) -> list[str]:
    """Each cell with its digits as nines. A long column has few shapes, so each is worked out once."""
    found = "\0".join(cells).translate(_TO_NINES).split("\0")
    return found if len(found) == len(cells) else [cell.translate(_TO_NINES) for cell in cells]


def carried_on(cells: Sequence[str]) -> Sequence[str]:
    """A label that is written or merged once holds for the cells after it."""
    last = ""
    return [last := cell or last for cell in cells] if "" in cells else cells


def without_footnote(text: str) -> str:
    return _FOOTNOTE.sub("", text) if len(text) < 80 else text


def month_named(text: str) -> int:
    """The month from 1 that a word names, or 0."""
    return _MONTH_NAMES.get(plain_word(without_footnote(text)), 0) if len(text) < 30 else 0


def months_by_initials(letters: Sequence[str]) -> list[int] | None:
    """Initials name the months only in their order: J, F, M and so on, from any of them."""
    if len(letters) < 12 or any(len(letter) != 1 for letter in letters):
        return None
    written = "".join(letters).lower()
    for year in _INITIALS:
        if (first := (year * (len(written) // 12 + 2)).find(written)) >= 0:
            return [(first + at) % 12 + 1 for at in range(len(written))]
    return None


def third_named(text: str) -> int:
    """Which ten-day period of a month a label names, from 1, or 0."""
    return _THIRD_NAMES.get(plain_word(text).replace("–", "-").replace(" ", ""), 0) if len(text) < 12 else 0


def _third(text: str) -> int:
    return third_named(text) or {"1": 1, "2": 2, "3": 3}.get(text, 0)


def month_and_third(label: str) -> tuple[int, int] | None:
    """Of a label like `Jan II` or `Jan-2`."""
    found = re.fullmatch(r"(\D+?|\d\d?月)[-\s_/]*(I{1,3}|D?[123]|[123](?:st|nd|rd)|\d\d?-\w+|[上中下]旬)", label, re.I)
    return (month, third) if found and (month := month_named(found[1])) and (third := _third(found[2])) else None


def year_named(text: str) -> tuple[int, bool] | None:
    """The year in `1990`, `WY1990` or `1990/91`, and whether it is a span, named by its first year."""
    found = _YEAR.fullmatch(without_footnote(text))
    if found is None or (found[3] and (int(found[3]) - int(found[2])) % 100 != 1):
        return None
    return int(found[2]), bool(found[3])


def is_total(text: str) -> bool:
    """Whether a label is that of a total, a mean or the like, or of a run of years."""
    run = re.fullmatch(r"\d{4}\s?[-–]\s?\d{4}", text) and not year_named(text)
    return bool(run or _TOTALS.search(plain_word(text)))
