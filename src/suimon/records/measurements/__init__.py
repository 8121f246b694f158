"""Tables that are not records in time."""
