"""Sizes past which input is refused. docs/formats.md lists them for users."""

MOST_ITEMS = {"slots": 5_000, "rooms": 2_000, "lecturers": 20_000, "lectures": 30_000}
MOST_CELLS = 20_000_000
"""In rooms × slots, lecturers × slots, rooms × lectures, lectures × slots and a dense `full` table."""
MOST_PAIRS = 3_000_000
"""Pairs of a lecture and a lecturer who can give it."""
MOST_COUNT = 10**9
"""For a capacity, an audience or a limit."""
MOST_MINUTES = 1_000_000
"""In a lecture, a changeover or a pause."""
MOST_RULES = 100_000
MOST_BREAKS = 5_000
LARGEST_COST = 1e15
"""Whole numbers up to this, and sums of a few, are exact in a float."""
LONGEST_TEXT = 1_000
MOST_FILE_BYTES = 128 * 2**20
MOST_VALUES = 25_000_000
"""In one JSON file, where a list or object counts as three."""
MOST_TEXT_FILE_BYTES = 32 * 2**20
"""For YAML, CSV, ITC and iCalendar files, which take longer to read."""
MOST_PROGRAMME_BYTES = 64 * 2**20
MOST_XML_ELEMENTS = 1_000_000
MOST_CALENDAR_LINES = 500_000
"""A folded line counts once."""
MOST_RECURRENCE_YEARS = 100
MOST_RECURRENCE_STEPS = 200_000
"""The dates that a calendar's rules give, and the years in which they are looked for."""
MOST_UNPACKED_BYTES = 200 * 2**20
"""In a workbook, apart from its pictures."""
MOST_SHEET_CELLS = 2_000_000
"""In all the sheets of an instance; also the values in a YAML file."""
DEEPEST_NESTING = 32
LONGEST_TIME_LIMIT = 7 * 24 * 3600
