"""Tables that are not records in time, such as soil samples or a pumping test.

`columns` finds their columns by name, `units` settles the unit of each, and `logarithms` undoes a
header such as "log10 K".
"""
