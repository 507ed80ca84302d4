"""The whole problem as a mixed-integer program, apart from any solver."""
