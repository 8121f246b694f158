"""Flow at a site without a gauge, borrowed from fitted rivers of like climate."""
