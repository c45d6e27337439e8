"""Plans and schedules as tables, a row a block, with their proofs."""
