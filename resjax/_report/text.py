"""This module writes a result for the terminal."""

import textwrap

import pandas as pd

from resjax._report.answers import answer
from resjax._report.exhibits import Exhibit, exhibits
from resjax._report.facts import facts
from resjax._report.units import in_users_units
from resjax._report.wording import remarks, title
from resjax._results.result import Result

_WIDTH = 116
_INDENT = "  "


def terminal_text(result: Result) -> str:
    """Return the title, the answer, the remarks, the brief exhibits and the facts."""
    shown = in_users_units(result)
    blocks = [
        title(shown),
        "\n".join(textwrap.fill(paragraph, _WIDTH, subsequent_indent=_INDENT) for paragraph in answer(shown)),
        *(textwrap.fill(remark, _WIDTH) for remark in remarks(shown)),
        *(_exhibit_text(exhibit) for exhibit in exhibits(shown, brief=True)),
        "\n".join(_fact_text(label, text) for label, text in facts(shown)),
    ]
    return "\n\n".join(block for block in blocks if block)


def _fact_text(label: str, text: str) -> str:
    """Return a fact beside its label, or under it if it has several lines."""
    if "\n" in text:
        return f"{_INDENT}{label}\n{textwrap.indent(text, _INDENT + ' ' * 14)}"
    return f"{_INDENT}{label:<14}{text}"


def _exhibit_text(exhibit: Exhibit) -> str:
    """Return an exhibit's heading, with its table and its notes indented under it."""
    # As the name of the columns, that of the index shares their line.
    table = exhibit.table.rename_axis(index=None, columns=exhibit.table.index.name)
    with pd.option_context("display.unicode.east_asian_width", True, "display.max_colwidth", 200):
        rows = table.to_string(col_space=10, line_width=_WIDTH + len(_INDENT))
    notes = [textwrap.fill(note, _WIDTH - len(_INDENT)) for note in exhibit.notes]
    return f"{exhibit.heading}\n" + textwrap.indent("\n".join([rows, *notes]), _INDENT)
