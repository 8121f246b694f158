"""From cells to values.

`cell_marks` first turns marks such as 12.3E into flags. `reading` then takes each variable through
`flags`, `numbers`, `marks` for no data, `scales` for its unit, `counters` for a running total
(which behaves as `totals` describes) and `signs`. `periods` spreads totals of several steps. What a
column is like is judged from a `sample`, and `routine_notes` joins notes that columns share.
"""
