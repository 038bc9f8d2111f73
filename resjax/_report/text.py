"""A result for the terminal."""

import textwrap

import pandas as pd

from resjax._report.answers import answer
from resjax._report.tables import shown_tables
from resjax._report.units import Summary, Tables, in_users_units
from resjax._report.wording import facts, remarks, title


def as_text(summary: Summary, tables: Tables) -> str:
    summary, tables = in_users_units(summary, tables)
    parts = [
        title(summary),
        "\n".join(textwrap.fill(said, 116, subsequent_indent="  ") for said in answer(summary, tables)),
    ]
    parts += [textwrap.fill(remark, 116) for remark in remarks(summary)]
    for _, heading, table, notes in shown_tables(summary, tables, brief=True):
        with pd.option_context("display.unicode.east_asian_width", True, "display.max_colwidth", 200):
            rows = table.rename_axis(index=None, columns=table.index.name).to_string(col_space=10, line_width=118)
        parts.append(
            f"{heading}\n" + textwrap.indent("\n".join([rows, *(textwrap.fill(note, 114) for note in notes)]), "  ")
        )
    return "\n\n".join(filter(None, [*parts, "\n".join(f"  {label:<14}{text}" for label, text in facts(summary))]))
