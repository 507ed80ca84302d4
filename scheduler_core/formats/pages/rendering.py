"""The template engine, set so that users' text is always escaped."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from scheduler_core.wording import counted, duration, figure, listed, percent


@cache
def templates(*packages: str) -> Environment:
    """Those of this package, and those in the `templates` folder of each of the others."""
    loaders = [PackageLoader(package) for package in (*packages, "scheduler_core.formats.pages")]
    environment = Environment(
        loader=ChoiceLoader(loaders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "duration": duration, "figure": figure, "listed": listed}
    environment.filters |= {"percent": percent, "number": "{:,.0f}".format}
    return environment
