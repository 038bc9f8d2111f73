"""This package finds where a table keeps its dates, and pairs each value with its date.

`detect.extract_values` is the way in. It tries a table as wide, and otherwise reads it as long.

- `wide.py` reads a table in which a row holds several dates, such as years down and months across.
  `across.py` recognises its headings.
- `long.py` reads a table with one row for each date, and `hours.py` one that also has a column for each hour.
- `down.py` finds a column of whole dates, or of times. `part_columns.py` finds columns of years, months and days, and
  `title_years.py` finds years that are only in a title.
- `parts.py` puts such parts of dates together. `water_years.py` finds months that are counted within a water year.
- `undated.py` counts the rows on from the setting `start`, for a table that has no dates or wrong ones.
- `dated.py` defines the result, `DatedValues`.
"""
