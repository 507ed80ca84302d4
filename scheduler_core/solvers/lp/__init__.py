"""The paper's LP, and the bounds, schedules and proofs that come from its prices."""
