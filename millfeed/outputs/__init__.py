"""The files that each command writes, and what keeps a long search's result from being lost."""
