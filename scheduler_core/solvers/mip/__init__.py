"""Mixed-integer programs: of the whole problem, of relaxations of it, and of parts of it."""
