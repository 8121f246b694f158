"""Calendar sheets, such as a year's days by its months (年表)."""
