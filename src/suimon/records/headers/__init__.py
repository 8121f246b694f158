"""Which column holds what, and of which station.

- `meanings` reads one header. It has its words from `wording` and `vocabulary`, and its unit from
  `spellings` and `factors`. `two_units` warns where the file says otherwise.
- `stations` keeps one station, `screening` sets aside what only looks like a variable, `naming`
  finds the columns that the user names, and `choosing` settles the rest. If no variable is left,
  `offering` suggests a column.
- `time_columns` finds the time by the values in `first_rows`, with `time_parts` for a year, a month
  and a day in columns of their own.
- `long_tables` gives each variable of a long table a column.
"""
