"""What a planner reads: the summaries, pages and maps of each command. It imports anything but commands/."""
