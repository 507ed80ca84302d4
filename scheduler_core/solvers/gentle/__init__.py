"""Among re-plans with the same moves and cost, the one that disrupts least. It proves nothing."""
