"""What a file of no known publisher says of itself, around its table and in it.

- `self_description` lists the steps, and `preamble` cuts the lines around the table into remarks.
- `legends` takes variables from them, and `units`, `codes`, `levels`, `site` and `clock` what they
  are named for. `phrases` finds a variable or a unit in running words.
- `quality` reads the columns that speak of another: its flags, its unit or its period.
"""
