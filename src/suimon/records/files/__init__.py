"""From the bytes of a file to a `Table`: its kind, its layout, and its cells."""
