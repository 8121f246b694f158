"""What every subject shares: errors, units, balances, case files and results."""
