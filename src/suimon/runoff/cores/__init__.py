"""The cores: the stores that turn rain and melt into flow. Each kind is one file."""
