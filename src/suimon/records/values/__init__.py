"""From cells to values: numbers, marks, flags, scales, signs and running totals."""
