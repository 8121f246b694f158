"""The hybrid model: a catchment, an aquifer and a demand, in scenarios (Aoki 3.2 and chapter 4).

`chain` takes the weather through a runoff model and the `retention` tank to the aquifer.
`scenarios.compare` runs the variants of a case, `measures` has what they are judged by, and
`safe_yield` finds the largest demand that each can meet.
"""
