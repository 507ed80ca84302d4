"""What a reader made of a file, in a line or two, so that a misreading shows at once."""

from collections.abc import Sequence

from scheduler_core.formats.notes import summarise
from scheduler_core.model.clock import day_of, moment, zone_named
from scheduler_core.model.entities import Slot
from scheduler_core.model.instance import Instance
from scheduler_core.wording import counted


def _slot_minutes(slots: Sequence[Slot], timezone: str | None) -> list[float]:
    """How long each slot lasts. Empty unless all have a start and an end."""
    zone = zone_named(timezone)
    times = [(moment(slot.start, zone), moment(slot.end, zone)) for slot in slots if slot.start and slot.end]
    return [(end - start).total_seconds() / 60 for start, end in times] if len(times) == len(slots) else []


def _hours(minutes: float) -> str:
    if minutes < 60:
        return counted(round(minutes), "minute")
    return f"{minutes / 60:,.1f}".removesuffix(".0") + (" hour" if round(minutes / 60, 1) == 1 else " hours")


def sizes(instance: Instance) -> str:
    """How many of each thing an instance has, and for how long."""
    phrases = {kind: counted(len(items), kind[:-1]) for kind, items in instance.lists.items()}
    if lengths := _slot_minutes(instance.slots, instance.timezone):
        days = len({day_of(slot) for slot in instance.slots})
        phrases["slots"] += f" ({_hours(sum(lengths))} on {counted(days, 'day')})"
        # Where slots differ, a length in slots is no time until the lecture is placed.
        if instance.lectures and (len(set(lengths)) == 1 or all(k.minutes for k in instance.lectures)):
            held = sum(k.minutes or k.length * lengths[0] for k in instance.lectures)
            phrases["lectures"] += f" ({_hours(held)})"
    counts = list(phrases.values())
    wishes = sum(rule.weight is not None for rule in instance.rules)
    if musts := len(instance.rules) - wishes:
        counts.append(counted(musts, "rule"))
    if wishes:
        counts.append(counted(wishes, "wish", "wishes"))
    return ", ".join(counts)


def tell_understood(instance: Instance, details: str = "") -> None:
    """State the instance's sizes, and the `details` of how they were read."""
    summarise("sizes", sizes(instance) + (f"; {details}" if details else ""))
