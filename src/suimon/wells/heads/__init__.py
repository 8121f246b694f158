"""One observation well's heads, from the weather."""
