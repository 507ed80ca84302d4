"""Options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from msgspec import Struct, inspect

from producer.declared_options import Option, options_of
from producer.request import Queueing, Solving
from scheduler_core.errors import InputError
from scheduler_core.formats.options import Reading

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
_NUMBERS = {inspect.IntType: int, inspect.FloatType: float}


def option(*names: str, **settings: Any) -> Callable[[F], F]:
    """A click option whose help shows its default and its environment variable."""
    return click.option(*names, show_default="default" in settings, show_envvar=True, **settings)


def together(*options: Callable[[F], F]) -> Callable[[F], F]:
    """One decorator for several options, in this order."""

    def decorate(command: F) -> F:
        for one in reversed(options):
            command = one(command)
        return command

    return decorate


Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def options_for(group: type[Struct], argument: str) -> Decorator:
    """Give a command a flag for each field of `group`, and their values as one `argument`."""
    declared = options_of(group)

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            values = {one.name: given.pop(f"{argument}_{one.name}") for one in declared}
            gathered_values = group(**{name: value for name, value in values.items() if value is not None})
            for one in declared:
                _check_range(one, values[one.name])
            return command(**given, **{argument: gathered_values})

        return together(*(_flag(one, f"{argument}_{one.name}") for one in declared))(gathered)

    return decorate


def _flag(declared: Option, argument: str) -> Decorator:
    flag, extra = declared.flag, declared.extra
    settings: dict[str, Any] = {"help": declared.description, "envvar": extra.get("envvar")}
    default = extra.get("default", declared.default)
    if default is not False and default not in (None, "", ()):
        settings["default"] = default
    if declared.is_switch:
        return option(f"{flag}/--no-{flag[2:]}" if default else flag, argument, is_flag=True, **settings)
    if declared.is_repeatable:
        settings |= {"multiple": True, "help": f"{declared.description} Repeatable."}
    kind = click.Choice(declared.choices) if declared.choices else _NUMBERS.get(type(declared.kind), str)
    return option(flag, argument, type=kind, metavar=extra.get("metavar") or None, **settings)


def _check_range(declared: Option, value: object) -> None:
    if type(declared.kind) in _NUMBERS and value is not None:
        try:
            declared.checked(value)
        except InputError as error:
            raise error.within(declared.flag) from None


as_json: Decorator = option("--json", "as_json", is_flag=True, help="Print JSON only.")
batch: Decorator = click.argument("batch_id", metavar="BATCH")
lecturer: Decorator = option("--lecturer", metavar="ID", help="Write only this person's lectures.")
public: Decorator = option(
    "--public", is_flag=True, help="Write timetables without the proof, poor fits and unmet wishes."
)
reading: Decorator = options_for(Reading, "reading")
solving: Decorator = together(
    options_for(Solving, "solving"),
    option(
        "--baseline",
        type=PATH,
        metavar="RESULT",
        help="A published schedule to change as little as possible.",
    ),
)
redis: Decorator = together(
    option(
        "--redis",
        "url",
        metavar="URL",
        envvar="SEMINARQ_REDIS_URL",
        help="redis://, rediss://, unix:// or sentinel://.",
    ),
    option(
        "--namespace", metavar="NAME", help="Keeps teams apart in one Redis.  [env var: SEMINARQ_NAMESPACE]"
    ),
)
queueing: Decorator = together(
    options_for(Queueing, "queueing"),
    option("--key", help="The same command with the same key goes on with the same batch."),
)
output: Decorator = together(
    option("--out", type=PATH, help="A folder, for a file a job; or a file, by its extension."),
    option(
        "--format",
        "formats",
        multiple=True,
        metavar="EXT",
        help="Of the files in a folder: json (the default), html, xlsx, csv, ics, xml, sol.",
    ),
    lecturer,
    public,
)
workers: Decorator = option(
    "--workers", type=int, metavar="N", help="Solving processes to start.  [default: one a core]"
)
host: Decorator = option(
    "--host", default="127.0.0.1", envvar="SEMINARQ_HOST", help="The address to listen on."
)
port: Decorator = option(
    "--port",
    type=click.IntRange(0, 65535),
    default=9740,
    envvar="SEMINARQ_MONITOR_PORT",
    metavar="N",
    help="0 picks a free one.",
)


def split(values: tuple[str, ...]) -> list[str]:
    """The values of an option that may be repeated, or list them with commas."""
    return [part.strip() for value in values for part in value.split(",") if part.strip()]
