"""The time of each row: its spelling, its clock and its calendar."""
