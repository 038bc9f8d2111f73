"""This module reads a file's bytes, and decodes its text in whichever encoding it was saved."""

import codecs
import hashlib
import io
import re
from itertools import islice
from pathlib import Path

from resjax._errors import MAX_FILE_BYTES, InputError
from resjax._files.labels import parse_month

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp874", "gb18030", "big5", "cp932", "cp949", "cp1253", "cp1254", "cp1256")
_END_PADDING = "\0\x1a"  # null bytes, and the end-of-file mark of DOS
_UTF16_SAMPLE_BYTES = 4000
_SAMPLE_LINES = 200
_SAMPLE_BYTES = 100_000
_MIN_MONTH_NAMES = 3  # so many do not appear by chance in a wrong code page


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Return the contents of a file, or refuse it in words that name the cause."""
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file")
        is_too_large = path.stat().st_size > max_bytes
        with path.open("rb") as file:
            data = b"" if is_too_large else file.read(max_bytes + 1)  # a pipe states no size
    except FileNotFoundError:
        raise InputError("file not found; check the name and the folder") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"the file cannot be read ({getattr(error, 'strerror', error)})") from None
    if is_too_large or len(data) > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes // 2**20} MB")
    return data


def digest_of(path: Path) -> tuple[str, str]:
    """Return a file's name and its SHA-256. The digest of a pipe is blank, because a pipe cannot be read twice."""
    if not path.is_file():
        return path.name, ""
    return path.name, hashlib.sha256(read_bytes(path)).hexdigest()


def decode(data: bytes, encoding: str | None = None, expected_word: str = "") -> str:
    """Return the text of a file, with `\\n` at the end of each line.

    Without an `encoding`, it is detected. `expected_word` is known to be in the text, and can settle the code page.
    """
    encoding = encoding or _detect_encoding(data, expected_word)
    try:
        text = data.decode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"the file is not text in the encoding '{encoding}'; save it as UTF-8") from None
    text = text.rstrip(_END_PADDING)
    if "\0" in text:
        raise InputError("this is not a text file; save it as CSV or xlsx")
    return text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(data: bytes, expected_word: str) -> str:
    """Return the Unicode encoding of the bytes if they have one, and otherwise their code page."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_UTF16_SAMPLE_BYTES]
    if head.count(0) > len(head) // 4:  # in UTF-16, one of the two bytes of every ASCII character is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _try_decode(data, "utf-8") is not None:
        return "utf-8"
    return _detect_code_page(data, expected_word)


def _detect_code_page(data: bytes, expected_word: str) -> str:
    """Return the code page that shows the expected word, or names of months, or else that a detector prefers."""
    # Rows of digits say nothing about the code page, and drown the few words that do.
    worded_lines = (line for line in io.BytesIO(data.replace(b"\r", b"\n")) if not line.isascii())
    sample = b"".join(islice(worded_lines, _SAMPLE_LINES))[:_SAMPLE_BYTES]
    if not expected_word.isascii():
        for encoding in _CODE_PAGES:
            if expected_word.casefold() in (_try_decode(sample, encoding) or "").casefold():
                return encoding
    for encoding in _CODE_PAGES:
        if _count_month_names(sample, encoding) >= _MIN_MONTH_NAMES and _try_decode(data, encoding):
            return encoding
    if _try_decode(data, "cp1252") is not None and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"  # accents here and there, too few for a detector to judge

    from charset_normalizer import from_bytes

    for guess in from_bytes(sample, cp_isolation=list(_CODE_PAGES)):
        if _try_decode(data, guess.encoding) is not None:
            return guess.encoding
    return "latin-1"


def _count_month_names(sample: bytes, encoding: str) -> int:
    """Count the different months that are named, in letters beyond ASCII, if the sample has this encoding."""
    words = set(re.split(r"[-\s,;|/\"\d]+", _try_decode(sample, encoding) or ""))
    months = {parse_month(word) for word in words if not word.isascii()}
    return len(months - {0})


def _try_decode(data: bytes, encoding: str) -> str | None:
    """Return the text, or None if the bytes cannot be in this encoding."""
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
