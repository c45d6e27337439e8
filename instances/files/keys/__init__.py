"""The plant file: what the user said, with each key checked. Nothing here opens a table."""
