"""The solvers. They work on positions and arrays; ids appear only in explanations."""
