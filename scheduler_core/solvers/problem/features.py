"""What sets a problem apart from the paper's. A stage runs only on features that it has declared."""

from enum import Flag, auto
from functools import reduce
from operator import or_

from scheduler_core.errors import SolverError
from scheduler_core.model.instance import Instance


class Feature(Flag):
    """One way in which a problem goes beyond the paper's rules with the costs U + V + W."""

    NONE = 0
    DEMANDS = auto()
    """Lectures have allowed slots or rooms, co-lecturers, groups or a length."""
    VARYING_LENGTH = auto()
    """How many slots a lecture covers depends on where it starts."""
    CHANGEOVER = auto()
    NO_LECTURER = auto()
    SHARED_ROOMS = auto()
    OPTIONAL = auto()
    """Lectures may be left out."""
    MUSTS = auto()
    BASELINE = auto()
    ROOM_FIT = auto()
    """Costs by lecture and room."""
    START_COSTS = auto()
    """Costs by lecture and slot."""
    FULL_COSTS = auto()
    WISHES = auto()


def _fields(part: str, names: str, feature: Feature = Feature.NONE) -> dict[tuple[str, str], Feature]:
    return {(part, name): feature for name in names.split()}


FIELD_FEATURES = {
    # The paper's own fields, and labels.
    **_fields("settings", "name timezone max_parallel"),
    **_fields("slots", "id start end block day"),
    **_fields("rooms", "id available"),
    **_fields("lecturers", "id max_lectures available"),
    **_fields("lectures", "id title lecturers track"),
    **_fields("breaks", "title start end"),  # they lie between slots
    # These become costs and terms, each of which names its own feature.
    **_fields("settings", "mismatch_cost short_seat_cost"),
    **_fields("rooms", "capacity features"),
    **_fields("lectures", "audience needs"),
    **_fields("rules", "rule lectures track group lecturer room each limit minutes weight"),
    **_fields("rules", "tracks per at slots rooms hours timezone"),
    **_fields("lectures", "slots rooms co_lecturers groups length", Feature.DEMANDS),
    **_fields("lectures", "minutes", Feature.DEMANDS | Feature.VARYING_LENGTH),
    **_fields("lectures", "changeover", Feature.DEMANDS | Feature.CHANGEOVER),
    **_fields("settings", "changeover", Feature.DEMANDS | Feature.CHANGEOVER),
    **_fields("lectures", "no_lecturer", Feature.NO_LECTURER),
    **_fields("lectures", "drop_cost", Feature.OPTIONAL),
    **_fields("rooms", "at_once", Feature.SHARED_ROOMS),
}
"""What each field brings in when an instance uses it."""


def field_features(instance: Instance) -> Feature:
    """Raises SolverError for a field that the solvers have not heard of, rather than ignore it."""
    if strangers := instance.fields_in_use.difference(FIELD_FEATURES):
        raise SolverError(f"no solver knows the field {'.'.join(min(strangers))}")
    return reduce(or_, filter(None, map(FIELD_FEATURES.__getitem__, instance.fields_in_use)), Feature.NONE)
