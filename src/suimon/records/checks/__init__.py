"""What is doubted once the values have been read, and what has gone unused.

- `columns` asks whether a column is what it was taken for, and `units` whether it is in its unit.
- `series` looks at a whole record: jumps of unit, extreme rain and stuck gauges.
- `air` says which temperatures are impossible.
- `leftovers` names the columns and the options that had no effect.
"""
