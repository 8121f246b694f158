"""Parameters, scores and searches, for any model."""
