"""What is doubted once the values have been read, and what has gone unused."""
