"""Cases side by side: as plain data, in words, and as a page."""
