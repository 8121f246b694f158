"""Richards' equation in a column or a sloping section, by finite volumes. Units are cm and days.

From the bottom up:

- `table` holds a soil's laws as a table in the variable that Newton's method solves for.
- `fluxes` is Darcy's law between cells and through the edges.
- `newton` solves the equations of one time step, and `stepping` chooses the steps.
- `grid` and `section` turn a case into cells and faces, and `start` fills them with water.
- `solver` runs them through weather, and `series` reads its log.
- `solution` repeats a run on finer grids until its figures are accurate.
"""
