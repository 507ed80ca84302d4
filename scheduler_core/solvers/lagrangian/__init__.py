"""Bounds and proofs from prices on the resources that placements compete for."""
