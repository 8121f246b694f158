"""What a file of no known publisher says of itself, around its table and in it."""
