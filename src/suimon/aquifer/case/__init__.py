"""What the user describes: the tables of an aquifer's case."""
