"""All that the compiled search reads and writes, and its random numbers."""

from typing import Protocol

NONE = -1
"""No lecture, start, lane or term."""
CLOSED = -2
"""In place of a lecture: nothing can go there."""
MAX_MOVED = 256
NOISE_SAMPLES = 4096
MULTIPLIER, INCREMENT = 6364136223846793005, 1442695040888963407


class Row(Protocol):
    """Whole numbers by one index."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...
    def __len__(self) -> int: ...


class Table(Protocol):
    """Whole numbers by two indices."""

    def __getitem__(self, index: tuple[int, int], /) -> int: ...
    def __setitem__(self, index: tuple[int, int], value: int, /) -> None: ...
    def __len__(self) -> int: ...


class State:
    """A problem as arrays, a schedule that may lack lectures but has no clash, and a move being tried.

    A *lane* is a place for one lecture at a time; a room has `at_once` of them. Lists of lists are stored
    end to end, with `first_x[n]` the start of list n in `x`.
    """

    # Time. `end` and `cleared` are by shape and start.
    slots: int
    shape: Row
    end: Table
    cleared: Table
    day: Row
    day_bit: Row
    day_first: Row
    day_last: Row
    block: Row
    block_first: Row

    # Choices. A lecture's lanes are listed cheapest first; `fit` is NONE for a room that it may not use.
    mobile: Row
    optional: Row
    kin: Row
    """Equal for lectures that are interchangeable."""
    may_start: Table
    first_start: Row
    starts: Row
    first_pair: Row
    first_crew: Row
    crew: Row
    first_lane: Row
    lanes: Row
    cheap_lanes: Row
    lane_room: Row
    shared: Row
    open_until: Table
    parallel: int

    # Costs. A table that is not in use is empty; those ending in `_until` are running totals.
    fit: Table
    pair_cost: Row
    start_cost: Table
    room_cost_until: Table
    attendee_cost_until: Table
    full_cells: Row
    full_values: Row
    full_least: int
    lecturers: int
    rooms: int
    absent_cost: Row

    # The baseline. `counted` is empty without one.
    counted: Row
    home_pair: Row
    home_start: Row
    home_room: Row
    move_cost: int
    most_moves: int

    # Terms, listed for each lecture, then each lecturer, then each room. See `terms`.
    first_term: Row
    terms: Row
    term: Table
    members: Row
    until: Table
    room_term: Row
    solo: Row
    watchers: Row
    follows_schedule: int
    overlaps: int
    room_starts: int
    memory: Row
    discount: Row
    """By term: how much of its weight is left out when a move is judged. See `anneal.adaptive_weights`."""
    outside: Table
    term_data: Row
    tally: Table
    tally_round: int

    # Tracks. Each has a run in `members`, which is sorted by place whenever that is needed.
    track: Row
    tracks: int
    first_of_track: Row
    position: Row
    """The place in its track at which a lecture is wanted, from 1; or 0."""
    one_track: Row
    """By room: whether its sessions must each keep to one track."""

    # The schedule.
    pair: Row
    start: Row
    lane: Row
    room: Row
    paid: Row
    attending: Table
    occupant: Table
    spare_load: Row
    running: Row
    waiting: Row
    """The required lectures that have no place are its first `missing` entries."""
    missing: int
    cost: int
    wished: int
    """The part of `cost` that is for wishes."""
    broken: int
    """Breaches of musts, and moves beyond `most_moves`."""
    moves: int

    # The move: `size` lectures, each with its new and its old placement.
    size: int
    stamp: int
    moving: Row
    move: Table
    logged: int
    log: Table
    deferred: int
    to_recount: Table
    recounted: Row
    trial: int
    scratch: Row
    given: Table

    # A move of sessions: `sessions` of them, and for each entry of `move` the one that it is meant for.
    sessions: int
    session: Table
    meant_for: Row
    track_lifted: Row

    # The best so far: fewest missing, then cheapest.
    best_pair: Row
    best_start: Row
    best_room: Row
    best_missing: int
    best_cost: int
    target: int
    relaxed: int
    """Set while the wishes on rooms are switched off, so that no cost is a true one."""

    # Weighted ejection.
    step: int
    weight: Row
    barred: Table
    lane_seen: Row
    lane_from: Row
    lane_mover: Row
    lane_queue: Row

    # Annealing.
    seed: int
    noise: Row
    mix: Row
    temperature: float
    missing_penalty: float
    broken_penalty: float
    uphill: int
    steps_complete: int
    steps_unbroken: int


def random_below(s: State, count: int) -> int:
    s.seed = next_seed(s.seed)
    return ((s.seed >> 31) * count) >> 32


def chance(s: State, percent: int) -> bool:
    return random_below(s, 100) < percent


# The compiler has machine instructions for the rest.


def next_seed(seed: int) -> int:
    """A linear congruential generator, cut to 63 bits so that it never turns negative."""
    return (seed * MULTIPLIER + INCREMENT) & (2**63 - 1)


def bit_count(bits: int) -> int:
    return bits.bit_count()


def bit_length(bits: int) -> int:
    return bits.bit_length()
