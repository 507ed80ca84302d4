"""What a schedule costs, and the best schedule and bound so far."""
