"""The compiled search, which finds and improves schedules. It proves nothing."""
