"""The time of each row, in the `seconds` since 1970.

- `rows` drops what holds no data, and `times` reads the rest from one column or several.
  `ledgers` drops subtotals, and fills down the dates that are written only where they change.
- Texts are read by `written`, from the spellings in `dates`, `months` and `date_formats`. Numbers
  are read by `numbered`, from the forms in `digits`. `refusals` words a cell that is no time.
  `twelve_hours` settles AM and PM.
- `clock` says which end of a step a time marks, and puts the times on one clock with `zones`,
  `offsets` and `summer`. `sequence` finds days and months that were exchanged.
- Dates are numbers of the form `yyyymmdd` until their calendar is known. `water_years` and `eras`
  give them their true years, and `model_times` brings a climate model's `calendars` to real
  dates.
"""
