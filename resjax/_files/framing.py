"""The tables in a grid, one above another or side by side, without the titles, totals and notes around them."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise

import numpy as np

from resjax._errors import MAX_CELLS, InputError
from resjax._files import rows as judge
from resjax._files.dates import from_text
from resjax._files.grid import Grid, Row, cell_of, width_of
from resjax._files.headings import headings_in
from resjax._files.labels import names_time, simplified, year_named
from resjax._files.numbers import is_missing, is_number
from resjax._files.options import FileOptions, RecordOptions
from resjax._files.rows import Key
from resjax._files.table import Table

_FEW = 11  # rows: so many beside a far longer table are notes


@dataclass
class _Block:
    """Rows by their place in the grid."""

    above: list[int]
    runs: list[np.ndarray]
    between: list[list[int]] = field(default_factory=list)  # what parts each run from the next
    below: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.runs))


def tables_in(grid: Grid, options: FileOptions) -> list[Table]:
    sample = judge.sample_of(grid.rows)
    key = judge.key_column(sample)
    edges = _panels(grid.rows, key, sample)
    if len(edges) == 2:
        return _stacked(grid, key, sample, options)
    tables = []
    for left, right in pairwise(edges):
        panel = grid._replace(rows=[row[left:right] if judge.has_content(row) else () for row in grid.rows])
        sample = judge.sample_of(panel.rows)
        tables += [
            replace(table, offset=left or 0) for table in _stacked(panel, judge.key_column(sample), sample, options)
        ]
    return tables


def _panels(rows: list[Row], key: Key, sample: list[Row]) -> list[int | None]:
    """Where tables that stand side by side begin: the key's heading comes again, or dates follow an empty column."""
    top = [row for row in rows[:300] if judge.has_content(row)]
    first = next((at for at, row in enumerate(top) if judge.kind_of(cell_of(row, key.column)) == key.kind), len(top))
    starts: set[int] = set()
    for row in top[max(first - 3, 0) : first]:
        lead = next(at for at, cell in enumerate(row) if cell)
        if lead <= key.column and len(row[lead]) > 1 and judge.is_heading(row, key.column):
            again = [at for at in range(lead + 2, min(len(row), 500)) if row[at] == row[lead]]
            repeats = [
                at for at in again if cell_of(row, at + 1) and (names_time(row[at]) or row[at + 1] == row[lead + 1])
            ]
            starts.update(repeats)
    for at, cell in enumerate(top[first][:500] if first < len(top) else ()):
        is_apart = at > key.column + 1 and not any(cell_of(row, at - 1) for row in [*top[first - 1 : first], *sample])
        if is_apart and key.kind == "date" and judge.kind_of(cell) == "date" and cell_of(top[first], at + 1):
            starts.add(at)
    lead = key.column if key.kind == "date" else next((at for at, cell in enumerate(sample[-1]) if cell), 0)
    lead = min(lead, key.column)
    own = [
        at
        for at in sorted(starts)
        if any(cell_of(row, at) != cell_of(row, lead) for row in sample if judge.has_values(row, 0))
    ]
    return [None, *own, None]


def _stacked(grid: Grid, key: Key, sample: list[Row], options: FileOptions) -> list[Table]:
    rows = grid.rows
    data = judge.data_rows(rows, key, sample, {mark.casefold() for mark in options.missing})
    if len(data) > 1 and _is_numbered_title(rows[data[0]], rows[data[1]], key):
        data = data[1:]
    if not data.size:
        raise InputError("no rows of dates or numbers were found")
    blocks = _blocks(rows, data, key)
    main, notices = max(blocks, key=len), []
    for block in [block for block in blocks if _is_aside(block, main, rows, key)]:
        blocks = [other for other in blocks if other is not block]
        if judge.has_values(rows[block.runs[0][0]], key.column):
            notices.append(f"passed over lines {block.runs[0][0] + 1} to {block.runs[-1][-1] + 1} as notes")
        if block.runs[0][0] < main.runs[0][0]:  # but not its own headings
            main.above = [at for at in block.above if not judge.is_heading(rows[at], key.column)] + main.above
    return [_table(grid, block, key, options, notices) for block in blocks]


def _is_numbered_title(row: Row, following: Row, key: Key) -> bool:
    """A title that opens with a number, such as `1020,Mura,Cmurek`."""
    pairs = zip(row[key.column + 1 :], following[key.column + 1 :], strict=False)
    worded = [
        len(c) > 2 and c[0] != "=" and not judge.kind_of(c) and not is_missing(c)
        for c, under in pairs
        if is_number(under)
    ]
    return key.kind != "date" and len(worded) > 1 and all(worded)


def _blocks(rows: list[Row], data: np.ndarray, key: Key) -> list[_Block]:
    def written(start: int, end: int) -> list[int]:
        return [at for at in range(start, end) if any(rows[at])]

    first, *runs = np.split(data, np.flatnonzero(np.diff(data) > 1) + 1)
    blocks = [_Block(written(0, first[0]), [first])]
    known = {_masked(rows[at]) for at in blocks[0].above[-60:]}
    for run in runs:
        between = written(blocks[-1].runs[-1][-1] + 1, run[0])
        new = [at for at in between[-60:] if _masked(rows[at]) not in known]
        if any(_opens_table(rows[at], key.column, known) for at in new):
            opening = next((n for n, at in enumerate(between) if not judge.has_values(rows[at], key.column)), 0)
            blocks[-1].below = between[:opening]
            blocks.append(_Block(between[opening:], [run]))
            known = {_masked(rows[at]) for at in between[-60:]}
        else:
            blocks[-1].runs.append(run)
            blocks[-1].between.append(between)
    blocks[-1].below = written(data[-1] + 1, len(rows))
    return blocks


def _masked(row: Row) -> str:
    """A title without the year or the page, in which the parts of one table may differ."""
    text = simplified(" ".join(row)[:300])
    return re.sub(r"(?<!\d)(?:1[89]|2[05])\d\d(?:[-/–]\d\d)?(?!\d)|(?<=page )\d+", "#", text) if not re.search(
        r"\b(?:station|site|gau?ge)\W*(?:no|id)?\W*\d{4}\W*$", text
    ) else text  # fmt: skip


def _opens_table(row: Row, key: int, known: set[str]) -> bool:
    """Other headings, or a title like one above with another name in it."""
    text = _masked(row).lstrip("#/%! ")
    if judge.is_heading(row, key) or (text.endswith(":") and judge.has_content(row)):
        return True
    word = re.match(r"[^\W\d]{3,}", text)
    return word is not None and not judge.is_summary(row, key, []) and any(
        title.lstrip("#/%! ").startswith(word[0]) for title in known
    )  # fmt: skip


def _is_aside(block: _Block, main: _Block, rows: list[Row], key: Key) -> bool:
    """A few dated lines before or after the table. They are no notes if the table goes on from them."""
    if len(block) > _FEW or 3 * len(block) > len(main):
        return False
    ends = (
        (block.runs[-1][-1], main.runs[0][0])
        if block.runs[0][0] < main.runs[0][0]
        else (main.runs[-1][-1], block.runs[0][0])
    )
    labels = [rows[at][key.column] for at in ends]
    if key.kind != "date":
        years = [year_named(label) for label in labels]
        follows = abs(years[0][0] - years[1][0]) <= 1 if years[0] and years[1] else ends[0] == main.runs[-1][-1]
        short, long = sorted(width_of(rows[at]) for at in ends)
        return not (follows and (short == long > 1 or 28 < short >= long - 3))  # months of days differ
    for order in ("day-first", "month-first"):
        try:
            gap = np.diff(from_text(labels, np.array(ends), RecordOptions(date_order=order), []).moments)[0]
        except InputError:
            continue
        if 0 < abs(gap.astype(int)) <= 31 * 86_400 and judge.has_values(rows[block.runs[0][0]], key.column):
            return False
    return True


def _table(grid: Grid, block: _Block, key: Key, options: FileOptions, notices: list[str]) -> Table:
    places = np.concatenate(block.runs)
    rows = [grid.rows[at] for at in places.tolist()]
    usual = Counter(map(width_of, judge.sample_of(rows))).most_common(1)[0][0]
    notices = [*notices, *_notes_checked(grid.rows, block, key)]
    names, units, over = headings_in([grid.rows[at] for at in block.above], usual, grid.separator, key.column)
    longest = max(map(len, rows))
    if longest * len(rows) > 2 * MAX_CELLS:
        raise InputError(f"line {places[np.argmax([*map(len, rows)])] + 1} has far more cells than the others")
    padded = rows if min(map(len, rows)) == longest else [row + ("",) * (longest - len(row)) for row in rows]
    columns = [cells[at::longest] for cells in [list(chain.from_iterable(padded))] for at in range(longest)]
    width = max(at + 1 for at, cells in enumerate(columns) if any(cells))
    headed = max(width_of(names), width_of(units))
    if width > (headed or usual) and (headed or grid.separator == ","):
        _refuse_split_numbers(rows, places + 1, headed or usual, grid.separator, bool(headed))
    width = max(width, headed)
    names, units, over = ((row + ("",) * width)[:width] for row in (names, units, over))
    titles = {
        at + 1: " ".join(grid.rows[at]).strip()[:300] for notes in (block.above[-60:], *block.between) for at in notes
    }
    return Table(
        names, units, over, [*columns[:width], *[[""] * len(rows)] * (width - longest)], places + 1, grid.separator,
        options, titles, tuple(notices), grid.sheet, 0, grid.counts_from_1904,
    )  # fmt: skip


def _notes_checked(rows: list[Row], block: _Block, key: Key) -> list[str]:
    """A row that is not data must be a note. One that holds values is a mistake, not to be passed over."""
    column, passed = key.column, []
    first, last = rows[block.runs[0][0]], rows[block.runs[-1][-1]]
    above = [at for at in block.above[-60:] if judge.has_content(rows[at]) and not judge.is_rule(rows[at])]
    heading = next((n for n in reversed(range(len(above))) if judge.is_heading(rows[above[n]], column)), -1)
    for at in above[heading + 1 :] if heading >= 0 else above[-1:]:
        numbers = rows[at][column + 1 : width_of(rows[at])]
        like_data = heading >= 0 and numbers and all(map(is_number, numbers)) and not all(map(str.isdecimal, numbers))
        is_title = not any(numbers) and width_of(first) > column + 1 and year_named(cell_of(rows[at], column))
        if (
            not is_title
            and not judge.is_summary(rows[at], column, [])
            and (like_data or judge.is_mistyped(rows[at], column, first))
        ):
            if not _is_numbered_title(rows[at], first, key):
                raise judge.mistake(at + 1, rows[at], key)
        elif heading >= 0 and judge.has_values(rows[at], column):
            passed.append(at)
    known, is_lone = {_masked(rows[at]) for at in above}, width_of(first) == 1
    for run, notes in zip(block.runs, [*block.between, block.below], strict=True):
        for at in notes:
            row = rows[at]
            if not judge.has_content(row) or judge.is_rule(row) or (notes is not block.below and _masked(row) in known):
                continue
            if notes is block.below and judge.is_heading(row, column) and not judge.is_mistyped(row, column, last):
                passed += [later for later in notes if later > at and judge.has_values(rows[later], column)][3:4]
                break
            summed = np.concatenate(block.runs) if notes is block.below and at < run[-1] + 4 else run
            before = [rows[each] for each in summed[-50_000:]] if judge.has_values(row, column) else []
            if judge.is_summary(row, column, before) or (not is_lone and year_named(" ".join(row).strip())):
                continue
            inside = notes is not block.below
            holds_data = inside and (is_lone or judge.has_values(row, column))
            if holds_data or (at < run[-1] + 200 and judge.is_mistyped(row, column, rows[run[-1]])):
                raise judge.mistake(at + 1, row, key)
            passed += [at] if inside or (at == run[-1] + 1 and judge.has_values(row, column)) else []
    return [f"passed over line {at + 1}, '{' '.join(rows[at]).strip()[:40]}', as a note" for at in passed[:3]]


def _refuse_split_numbers(rows: list[Row], lines: np.ndarray, width: int, separator: str, headed: bool) -> None:
    """A remark may stand past the last heading. A number there, or one cut at its comma, would shift the columns."""
    wider = [at for at, row in enumerate(rows) if len(row) > width and any(row[width:])]
    for at in wider if headed or 10 * len(wider) < len(rows) else ():
        cut = separator == "," and re.search(r",-?\d+,\d", ",".join(rows[at]))
        if cut or (headed and any(map(is_number, rows[at][width:]))):
            raise InputError(
                f"line {lines[at]} has more values than {'there are headings' if headed else 'the others'}; if its "
                "numbers have commas in them, put them in quotes or separate the columns with semicolons"
            )
