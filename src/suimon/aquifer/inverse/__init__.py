"""Constants, zones and inflow from measured heads, and which heads to measure (Aoki 3.4).

`calibration.fit` and `survey.observe` are the jobs. Both read heads with `readings`, name what may
vary with `unknowns`, and take the derivatives of the heads from `sensitivity`.
"""
