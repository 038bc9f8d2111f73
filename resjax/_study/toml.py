"""This module reads the keys in a study file, and says in plain words why a file cannot be read."""

import re
import tomllib
from pathlib import Path
from typing import NamedTuple

from resjax._errors import MAX_DEPTH, MAX_STUDY_BYTES, InputError, log
from resjax._files.text import decode, read_bytes
from resjax._study.changes import TOO_DEEP, copy_keys

_OFFICE_SIGNATURES = (b"PK\x03\x04", b"{\\rtf", b"\xd0\xcf\x11\xe0")  # of docx and xlsx; rtf; doc and xls
_MAX_LINE_LENGTH = 2000  # that is searched for a mistake

_STRING_OR_COMMENT = re.compile(r'"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*\'|#.*')
_DEEP_DOTTED_KEY = rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}"
_WITH_THOUSANDS = r"(?<![\d.,])\d{1,3}(?:,\d{3})+(?![\d,]\d)"  # a number such as 1,200
_COMMON_MISTAKES = {  # what word processors and habit put in a line; the first that matches is named
    "[“”„‘’«»]": 'it has curly quotes, as a word processor types them; use straight quotes (")',
    "[\u00a0\u202f\u2009\u200b\u3000]": "it has a no-break or invisible space; type plain spaces",
    "[–—−]": "it has a long dash; type a plain minus (-)",
    r"^[^\[{]*=\s*-?\d+,\d|[\[ ]\d{1,3},0\d\d": "a number has a comma in it; write 1200 for 1,200, and 1.5 for 1,5",
    r"=\s*\d{1,3}(?:[ .']\d{3}){1,}\s*$": "a number has its thousands apart; write it as 1200",
    r"=\s*-?[\d.]+\s*[^\W\d_]": "a number has its unit after it; write the number alone, and the unit in its own key",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "true and false are written in small letters",
    r"=\s*(?!true|false)[^\W\d]": 'text needs straight quotes (") around it',
}


class StudyFile(NamedTuple):
    """What a study file holds, before any key is checked."""

    keys: dict[str, object]
    hint: str | None  # about something that is valid TOML but probably not meant; it is added to any refusal


def read_study_file(path: Path) -> StudyFile:
    """Read a study file, in any encoding."""
    text = _read_text(path)
    bare_text = _STRING_OR_COMMENT.sub(_blank_out, text)
    if re.search(_DEEP_DOTTED_KEY, bare_text):  # the parser would take minutes over it
        raise InputError(TOO_DEEP)
    try:
        keys = tomllib.loads(_with_forward_slashes(text))
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        refusal = f"this is not valid TOML: {error!s:.200}"
        mistake = _find_mistake(text, error)
        raise InputError(f"{refusal}; {mistake}" if mistake else refusal) from None
    return StudyFile(copy_keys(keys), _thousands_hint(bare_text))  # copying refuses keys that are nested too deep


def _read_text(path: Path) -> str:
    """Return the text of a file, with a notice if its encoding had to be guessed."""
    data = read_bytes(path, MAX_STUDY_BYTES)
    if data.startswith(_OFFICE_SIGNATURES):
        raise InputError("this is a word processor's or a spreadsheet's file; save the study as plain text")
    text = decode(data)
    is_wide = b"\0" in data  # UTF-16 or UTF-32, which need no guess
    faults_as_utf8 = data.decode(errors="replace").count("\ufffd")
    if not is_wide and text.count("\ufffd") < faults_as_utf8:
        log.warning("%s is not UTF-8, so its code page was guessed; if names look wrong, save it as UTF-8", path.name)
    return text


def _blank_out(match: re.Match[str]) -> str:
    """Return what stands for a string or a comment: one letter or nothing, and the same line ends."""
    stand_in = "" if match[0].startswith("#") else "t"
    return stand_in + "\n" * match[0].count("\n")


def _with_forward_slashes(text: str) -> str:
    r"""Return the text with `/` for each backslash in a path.

    TOML would take the `\n` of `file = "data\new.csv"` for a new line. In a path it never is one.
    """

    def replace_backslashes(match: re.Match[str]) -> str:
        return match["key"] + re.sub(r"\\\\?(?!u[0-9a-fA-F]{4})", "/", match["path"])

    return re.sub(r'(?P<key>\bfile\s*=\s*)(?P<path>"[^"\n]*")', replace_backslashes, text)


def _find_mistake(text: str, error: ValueError) -> str | None:
    """Describe a common mistake in the line at which the parser stopped, if it has one."""
    lines = text.rstrip().split("\n")
    position = re.search(r"at line (\d+)", str(error))  # before Python 3.14, the error has it only in its text
    line_number = min(int(position[1]), len(lines)) if position else len(lines)
    line = _STRING_OR_COMMENT.sub('""', lines[line_number - 1][:_MAX_LINE_LENGTH])
    for pattern, description in _COMMON_MISTAKES.items():
        if re.search(pattern, line):
            return description
    return None


def _thousands_hint(bare_text: str) -> str | None:
    """Return a hint if a list holds something like `1,200`, which TOML reads as two numbers."""
    match = re.search(rf", {_WITH_THOUSANDS}|{_WITH_THOUSANDS}, ", bare_text)
    if match is None:
        return None
    return f"note that in a list {match[0].strip(', ')} is two numbers, so leave out its comma"
