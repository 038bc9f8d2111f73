"""This package reads tables as people keep them, and writes files so that a crash leaves none half written.

The way from bytes to a record
------------------------------
`record.read_record` calls each stage in turn, and is the place to start.

1. Bytes become a `Grid`: a row of text cells for each line (`grid.py`).
   `text.py` finds the encoding, and `delimited.py` the separator. `text_columns.py` splits columns that are lined up
   with spaces. `workbook.py` reads xlsx and xls.
2. The grid becomes a `Table`: headings and columns, still of text (`table.py`).
   `rows.py` tells data from headings, totals and notes. `blocks.py` finds where each table starts and ends,
   `headings.py` picks its headings, and `notes.py` makes sure that no row of data is passed over as a note.
   `framing.py` puts these together, and `choosing.py` picks the sheet, the table and the rows that the user means.
3. The table becomes `DatedValues`: numbers, with a date for each (`layouts/`, which has a guide of its own).
   `numbers.py` reads the numbers. `date_formats.py` takes one date apart, and `dates.py` settles what the parts mean
   for a whole column. `multiple_series.py` refuses a table that mixes several stations.
   `calendars.py` counts the days of other calendars than the standard one.
   A NetCDF file has no table, and `netcdf.py` makes it into `DatedValues` at once. `values.py` does so for pandas.
4. The rows are timed (`steps.time_rows`). `clocks.py` allows for summer time, `intervals.py` finds how long a row
   lasts, and `period.py` finds the rows that are asked for.
5. Flows are checked. `sentinels.py` looks for numbers that stand for a missing value, and `unit_check.py` compares the
   unit that the file states with the user's.
6. The rows become a `Record`: a volume for each step of the study (`steps.py`).
   `gaps.py` refuses repeated dates, and refuses or fills gaps. `spans.py` lays the rows on real time, and cuts them
   where the steps begin.

`seasons.py` (values for any year, with `dated_points.py`) and `hydrograph.py` (one flood, with `elapsed.py`) take a
`Table` from stage 2 and read it their own way. All stages share the user's settings in `options.py`, the month names
and other words in `labels.py`, and the errors in `errors.py`.

Where a file can be read in two ways, a reader either refuses it or adds a sentence to `notices`, a list that is handed
down through the calls. Both name the setting that settles the doubt, if the user can give it (`FileOptions.advice`).

Writing
-------
`folders.py` puts files into a folder all together, and `writing.py` turns tables into CSV.

Terms
-----
dekad
    A ten-day period: days 1 to 10 of a month, days 11 to 20, or the rest.
line, row
    A line is counted from 1, as the user sees it in the file. A row is an index from 0 into a grid or a table.
shape
    A text with every digit replaced by 9. Cells of one shape are read alike, and a long column has few shapes.
"""
