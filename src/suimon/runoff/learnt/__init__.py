"""What was learnt across many rivers, and ships with the package: networks and donors.

training/learn.py in the repository writes the files. SOURCES.md beside them credits the data.
"""
