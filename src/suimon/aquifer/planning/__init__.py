"""Optimal pumping (Aoki, chapter 5).

`front.plan` is the job. `responses.Field` tells how heads answer to the wells' rates, `programme`
finds the best rates while that answer is linear, and `search` repeats it where it is not. `study`
gathers the plans into fronts, `result` holds them and `views` shows them.
"""
