"""Re-planning: the fewest moves, and of equally good re-plans the one that disrupts least."""
