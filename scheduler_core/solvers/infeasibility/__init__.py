"""Says why there is no schedule, in the user's ids, and what would help."""
