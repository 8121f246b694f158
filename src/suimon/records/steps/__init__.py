"""Rows put on a regular time `axis`, and records brought to one step and joined.

- `grid` does so for one table. `repeats` leaves one row a time, `spacing` tells how rows are
  spaced, and `uneven` brings tips, readings and uneven periods to a step.
- `joining` does so for several records. `restepping` changes a record's step, `merging` makes one
  of those that share a step, and `sparse` fills a column that is coarser than its table.
- `resampling` has the arithmetic, which conserves amounts.
"""
