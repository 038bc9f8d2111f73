"""The keys in a study file, and in plain words why a file has none."""

import re
import tomllib
from pathlib import Path
from typing import Any

from resjax._errors import MAX_DEPTH, MAX_STUDY_BYTES, InputError, log
from resjax._files.text import decode, read_bytes
from resjax._study.changes import copied

_TEXT = re.compile(r'"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*\'|#.*')
_THOUSANDS = r"(?<![\d.,])\d{1,3}(?:,\d{3})+(?![\d,]\d)"
_SLIPS = {  # what word processors and habit put in a line
    "[“”„‘’«»]": 'it has curly quotes, as a word processor types them; use straight quotes (")',
    "[\u00a0\u202f\u2009\u200b\u3000]": "it has a no-break or invisible space; type plain spaces",
    "[–—−]": "it has a long dash; type a plain minus (-)",
    r"^[^\[{]*=\s*-?\d+,\d|[\[ ]\d{1,3},0\d\d": "a number has a comma in it; write 1200 for 1,200, and 1.5 for 1,5",
    r"=\s*\d{1,3}(?:[ .']\d{3}){1,}\s*$": "a number has its thousands apart; write it as 1200",
    r"=\s*-?[\d.]+\s*[^\W\d_]": "a number has its unit after it; write the number alone, and the unit in its own key",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "true and false are written in small letters",
    r"=\s*(?!true|false)[^\W\d]": 'text needs straight quotes (") around it',
}


def read_keys(path: Path) -> tuple[dict[str, Any], str]:
    """The keys, and what to add to any refusal of them."""
    data = read_bytes(path, MAX_STUDY_BYTES)
    if data.startswith((b"PK\x03\x04", b"{\\rtf", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a word processor's or a spreadsheet's file; save the study as plain text")
    text = decode(data)
    if b"\0" not in data and text.count("\ufffd") < data.decode(errors="replace").count("\ufffd"):
        log.warning("%s is not UTF-8, so its code page was guessed; if names look wrong, save it as UTF-8", path.name)
    bare = _TEXT.sub(lambda found: "t" * (found[0][0] != "#") + "\n" * found[0].count("\n"), text)
    if re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}", bare):  # the parser would take minutes over it
        raise InputError(f"tables or lists are nested more than {MAX_DEPTH} deep")
    try:
        keys = copied(tomllib.loads(_with_literal_paths(text)))
    except RecursionError:
        raise InputError(f"tables or lists are nested more than {MAX_DEPTH} deep") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"this is not valid TOML: {error!s:.200}{_slip(text, str(error))}") from None
    # In a list, `1,200` is two numbers.
    split = re.search(rf", {_THOUSANDS}|{_THOUSANDS}, ", bare)
    return keys, f"; note that in a list {split[0].strip(', ')} is two numbers, so leave out its comma" if split else ""


def _slip(text: str, error: str) -> str:
    place, lines = re.search(r"at line (\d+)", error), text.rstrip().split("\n")
    line = _TEXT.sub('""', lines[min(int(place[1]), len(lines)) - 1 if place else -1][:2000])
    return next((f"; {words}" for pattern, words in _SLIPS.items() if re.search(pattern, line)), "")


def _with_literal_paths(text: str) -> str:
    """TOML would take the `\\n` of `file = "data\\new.csv"` for a new line. In a path it never is one."""

    def straightened(path: re.Match[str]) -> str:
        return path[1] + re.sub(r"\\\\?(?!u[0-9a-fA-F]{4})", "/", path[2])

    return re.sub(r'(\bfile\s*=\s*)("[^"\n]*")', straightened, text)
