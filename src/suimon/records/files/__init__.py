"""From the bytes of a file to a `Table`.

- `sources` opens a file by its content, with `archives`, `workbooks` and `foreign` for other kinds
  than text. `frames` takes a DataFrame.
- `texts` sends a text to its publisher's format, to `sheets`, or else to `parsing`.
- `layout` finds the separator and the header, by what `lines` says that each line is like.
- `parsing` makes the table, with `header_rows` for a header of several rows, `aligned` for cells
  between spaces, and `single_cells` for lines that a spreadsheet has quoted.
- `cells` checks the rows, which `body` reads in little memory. `iso_times` and `cut_times` hold
  a long column of times.
"""
