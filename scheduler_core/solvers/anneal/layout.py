"""How a State looks to machine code: a block of 64-bit words, which this module numbers."""

from scheduler_core.solvers.anneal.kernel.state import Row, State, Table

FIELDS: dict[str, type] = dict(State.__annotations__)
_WORDS = {int: 1, float: 1, Row: 2, Table: 3}
"""A number stands for itself. An array has its address, its length and, if it is a table, its width."""

POSITIONS: dict[str, int] = {}
SIZE = 0
for _name, _kind in FIELDS.items():
    POSITIONS[_name] = SIZE
    SIZE += _WORDS[_kind]

ENTRY = "seminarq_search"
"""The symbol of `tasks.perform`."""
