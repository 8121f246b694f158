"""Calendar sheets, such as a year's days by its months (年表).

`unfolding` turns a sheet into a table with one row a time. For that, `blocks` cuts it into titles,
headers and rows, `labels` reads its months, days, hours and years, `times` dates each cell, and
`margins` checks the totals that are left out.
"""
