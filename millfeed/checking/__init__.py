"""What `check` makes of a plan or a schedule that was read from a file."""
