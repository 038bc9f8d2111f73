"""A file's bytes, and its text in whichever encoding it was saved."""

import codecs
import hashlib
import io
import re
from itertools import islice
from pathlib import Path

from resjax._errors import MAX_FILE_BYTES, InputError
from resjax._files.labels import month_named

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp874", "gb18030", "big5", "cp932", "cp949", "cp1253", "cp1254", "cp1256")


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file")
        too_large = path.stat().st_size > most
        with path.open("rb") as file:
            data = b"" if too_large else file.read(most + 1)  # a pipe states no size
    except FileNotFoundError:
        raise InputError("file not found; check the name and the folder") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"the file cannot be read ({getattr(error, 'strerror', error)})") from None
    if too_large or len(data) > most:
        raise InputError(f"the file is larger than the limit of {most >> 20} MB")
    return data


def digest_of(path: Path) -> tuple[str, str]:
    """A file's name and SHA-256. A pipe cannot be read twice."""
    return path.name, hashlib.sha256(read_bytes(path)).hexdigest() if path.is_file() else ""


def decode(data: bytes, encoding: str | None = None, expected: str = "") -> str:
    """Text with `\\n` line ends. `expected` is a word known to be in it, which can settle the code page."""
    encoding = encoding or _detect(data, expected)
    try:
        text = data.decode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"the file is not text in the encoding '{encoding}'; save it as UTF-8") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is not a text file; save it as CSV or xlsx")
    return text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _detect(data: bytes, expected: str) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    # Rows of digits say nothing about the code page, and drown the few words that do.
    lines = islice((line for line in io.BytesIO(data.replace(b"\r", b"\n")) if not line.isascii()), 200)
    words = b"".join(lines)[:100_000]
    if not expected.isascii():
        for encoding in CODE_PAGES:
            if expected.casefold() in (_decoded(words, encoding) or "").casefold():
                return encoding
    for encoding in CODE_PAGES:
        named = re.split(r"[-\s,;|/\"\d]+", _decoded(words, encoding) or "")
        if len({month_named(word) for word in set(named) if not word.isascii()} - {0}) > 2 and _decoded(data, encoding):
            return encoding
    western = _decoded(data, "cp1252") is not None
    if western and not any(
        a > 127 and b > 127 and c > 127 for a, b, c in zip(words, words[1:], words[2:], strict=False)
    ):
        return "cp1252"  # accents here and there, too few for a detector to judge

    from charset_normalizer import from_bytes

    guesses = [guess.encoding for guess in from_bytes(words, cp_isolation=list(CODE_PAGES))]
    return next((guess for guess in guesses if _decoded(data, guess) is not None), "latin-1")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
