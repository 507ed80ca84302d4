"""What each request may ask for. The same types read a request and describe the API."""

from collections.abc import Iterable
from functools import cache
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct
from starlette.convertors import IntegerConvertor, register_url_convertor

from producer.declared_options import Option, options_of
from producer.request import Queueing, Seconds, Solving, one_of
from producer.web.refusals import RefusedError, mistakes_in
from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.options import Reading
from scheduler_core.formats.registry import RESULT_FORMATS
from scheduler_core.generators import FAMILIES
from scheduler_core.wording import unknown

S = TypeVar("S", bound=Struct)


class _JobNumber(IntegerConvertor):
    regex = "[0-9]{1,9}"  # Python refuses to read a number of thousands of digits


register_url_convertor("job", _JobNumber())


_Texts = tuple[str, ...]
_Count = Annotated[int, Meta(ge=0, le=10**9)]


class Submitting(Struct, frozen=True, kw_only=True):
    """The options of `seminarq submit` and `seminarq sweep`. A request names a group's fields directly."""

    solving: Solving
    baseline: Annotated[str | None, Meta(description="The id of a job, whose timetable to keep to.")] = None
    keep_published: Annotated[bool, Meta(description="A lone programme is its own baseline.")] = False
    vary: Annotated[_Texts, Meta(description="An axis of a sweep, such as rooms=1..3.")] = ()
    generator: Annotated[str | None, one_of(FAMILIES, "What to sweep, in place of an instance.")] = None
    queueing: Queueing
    reading: Reading


class Paging(Struct, frozen=True, kw_only=True):
    """Which part of a list."""

    offset: Annotated[_Count, Meta(description="How many to skip.")] = 0
    limit: Annotated[int, Meta(ge=0, le=1_000, description="How many to list at most.")] = 50


class Following(Struct, frozen=True, kw_only=True):
    """How results are delivered."""

    wait: Annotated[bool, Meta(description="Send each job as it finishes, and not as it stands.")] = False


class Formatting(Struct, frozen=True, kw_only=True):
    """How a job is written."""

    format: Annotated[
        str | None, one_of((one.name for one in RESULT_FORMATS), "Its result, or its best so far, as a file.")
    ] = None
    lecturer: Annotated[str | None, Meta(description="Only this person's lectures.")] = None
    public: Annotated[bool, Meta(description="Without the proof, poor fits and unmet wishes.")] = False


class Cancelling(Struct, frozen=True, kw_only=True):
    """What is cancelled."""

    job: Annotated[_Count | None, Meta(description="Only the job with this number.")] = None


class Retrying(Struct, frozen=True, kw_only=True):
    """What is queued again."""

    time_limit: Annotated[Seconds | None, Meta(description="Unproven jobs go on too, for so long.")] = None


class Nothing(Struct, frozen=True):
    """Of a request that takes no options."""


@cache
def flat(kind: type[Struct]) -> type[Struct]:
    """A request's options as it names them, with each group's fields in its place."""
    fields: list[msgspec.structs.FieldInfo] = []
    for field in msgspec.structs.fields(kind):
        fields += msgspec.structs.fields(field.type) if _is_group(field.type) else [field]
    return msgspec.defstruct(kind.__name__, [(one.name, one.type, one.default) for one in fields])


def read(kind: type[S], pairs: Iterable[tuple[str, str]]) -> S:
    """The options in a query or a form, where an empty one is not given. Raises InputError."""
    options = {option.name: option for option in options_of(flat(kind))}
    given: dict[str, list[str]] = {}
    for name, text in pairs:
        given.setdefault(name, []).extend([text] if text else [])
    values, mistakes = {}, []
    for name, texts in given.items():
        if name not in options:
            mistakes.append(Mistake(unknown("option", name, options)))
        elif texts:
            try:
                values[name] = _value(options[name], texts)
            except InputError as error:
                mistakes.append(Mistake(str(error), place=name))
    if mistakes:
        raise InputError(mistakes)
    try:
        return _grouped(kind, values)
    except InputError as error:
        raise RefusedError(422, "an option has a mistake", mistakes_in(error)) from None


def _is_group(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Struct)


def _grouped(kind: type[S], values: dict[str, object]) -> S:
    own = {}
    for field in msgspec.structs.fields(kind):
        if _is_group(field.type):
            own[field.name] = _grouped(field.type, values)
        elif field.name in values:
            own[field.name] = values[field.name]
    return kind(**own)


def _value(option: Option, texts: list[str]) -> object:
    if option.is_repeatable:  # a form's text area has one a line
        return tuple(line.strip() for line in "\n".join(texts).splitlines() if line.strip())
    if len(texts) > 1:
        raise InputError("is given more than once")
    return option.checked(texts[0])
