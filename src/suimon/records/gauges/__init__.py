"""Several rain gauges as one record of a catchment's rain.

`weights` reads their shares, `finding` tells where each stands among a record's tables, `reading`
reads each on its own, and `mean` weighs them and lets one stand in for another.
"""
