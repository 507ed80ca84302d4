"""Says why there is no schedule, in the user's ids, what would help, and what fits."""
