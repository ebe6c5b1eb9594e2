"""One question a file. No analysis knows a map by name."""
