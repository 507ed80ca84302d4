"""When a programme's events really are."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.programmes.listings import GENERATOR, Listing, Programme
from scheduler_core.formats.programmes.options import ProgrammeOptions
from scheduler_core.model.clock import moment, zone_named
from scheduler_core.model.limits import MOST_MINUTES
from scheduler_core.wording import quoted

DAY, HOUR, MINUTE = timedelta(days=1), timedelta(hours=1), timedelta(minutes=1)
_USUAL_DAY_CHANGE, _LATEST_DAY_CHANGE = 4 * HOUR, 6 * HOUR
_WITH_DAYS = re.compile(r"([1-9][0-9]?):([01][0-9]|2[0-3]):([0-5][0-9])")


class Timed(NamedTuple):
    """An event with its real start and length."""

    listing: Listing
    start: datetime
    """Naive, or with the fixed offset of the clock on the wall."""
    length: timedelta

    @property
    def span(self) -> tuple[datetime, datetime]:
        """Its start and end to the minute. Cutting both down makes no overlap where there is none."""
        return self.start.replace(second=0), (self.start + self.length).replace(second=0)

    @property
    def day(self) -> int:
        """A number that the events of one day share."""
        listed_in = self.listing.day
        return (self.start - _USUAL_DAY_CHANGE).toordinal() if listed_in is None else listed_in


def span_of(text: str) -> timedelta | None:
    """The length of time in a text like HH:MM or HH:MM:SS."""
    found = re.fullmatch(r"([0-9]{1,4}):([0-5]?[0-9])(?::([0-5]?[0-9]))?", text)
    return (
        timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=int(found[3] or 0)) if found else None
    )


def has_time(text: str) -> bool:
    """Whether a date is written with its time of day."""
    return len(text) > len("2000-01-01")


def time_of_day(time: datetime) -> timedelta:
    """How long after midnight a clock shows this time."""
    return timedelta(hours=time.hour, minutes=time.minute, seconds=time.second)


class Clock:
    """Works out real times from a programme's dates, starts, offsets and time zone."""

    def __init__(self, programme: Programme, options: ProgrammeOptions) -> None:
        self._programme, self._remarks = programme, programme.remarks
        self._prefer = options.get("prefer")
        if self._prefer not in (None, "date", "start"):
            raise InputError(f"prefer must be 'date' or 'start', not {quoted(self._prefer)}")
        try:
            self.zone = zone_named(options.get("timezone") or None) or self._declared_zone()
        except ValueError as error:
            place = "--timezone" if options.get("timezone") else "time_zone_name"
            raise InputError([Mistake(str(error), place=place)]) from None
        self._is_zone_given = bool(options.get("timezone"))
        durations = [listing["duration"] for listing in programme.listings]
        self._has_short_durations = any(text.count(":") == 1 for text in durations)
        self._has_seconds = any(t.count(":") == 2 and not _WITH_DAYS.fullmatch(t) for t in durations)

    def _declared_zone(self) -> ZoneInfo | None:
        """frab has Rails' names, such as Berlin, and calendars have those of Windows or their own."""
        name = self._programme.settings.get("time_zone_name") or None
        try:
            return zone_named(name)
        except ValueError as error:
            refusal = ValueError(f"{error}; --timezone names another")
        dates = [written_time(listing["date"]) for listing in self._programme.listings]
        zoned = [time for time in dates if time and time.tzinfo]
        city = "/" + str(name).casefold().replace(" ", "_")
        for key in sorted(key for key in available_timezones() if key.casefold().endswith(city)):
            zone = ZoneInfo(key)
            agreeing = sum(time.astimezone(zone).utcoffset() == time.utcoffset() for time in zoned)
            if 2 * agreeing > len(zoned):
                message = f"the time zone {quoted(name)} is read as {key}, which its dates bear out"
                self._remarks.assume("zone-of-city", f"{message}; --timezone settles it", zone=key)
                return zone
        if len(zoned) < len(dates):
            raise refusal
        message = f"the time zone {quoted(name)} is unknown, so times go by their UTC offsets"
        self._remarks.warn("unknown-zone", message, zone=str(name))
        return None

    def timed(self, listings: Sequence[Listing]) -> list[Timed]:
        """These events with their times. Raises InputError for those that cannot be read."""
        events, mistakes = [], []
        for listing in listings:
            try:
                start = self._start(listing)
                if (length := self._length(listing, start)) > MOST_MINUTES * MINUTE:
                    raise ValueError(f"it lasts longer than the limit of {MOST_MINUTES:,} minutes")
                events.append(Timed(listing, start, length))
            except (ValueError, OverflowError) as error:
                mistakes.append(Mistake(f"event {listing.subject[0]}: {error}", place=listing.place))
        if mistakes:
            raise InputError(mistakes)
        return events if self.zone else self._on_one_clock(events)

    def _start(self, listing: Listing) -> datetime:
        shown = span_of(listing["start"])
        if has_time(listing["date"]) or listing.day is None:
            return self._dated(listing, shown)
        if shown is None:
            raise ValueError(f"its start {quoted(listing['start'])} is not a time like '09:30'")
        day = self._programme.days[listing.day]
        named = listing["date"] or day["date"] or day["start"][:10]
        try:
            midnight = datetime.combine(date.fromisoformat(named), datetime.min.time())
        except ValueError:
            raise ValueError(f"its day {quoted(named)} is not a date like '2027-03-01'") from None
        after_midnight = not listing["date"] and shown < self.day_change(day)
        if after_midnight:
            if span_of(self._programme.settings.get("day_change", "")) is None:
                message = "events with an early start and no date are in the night after their day"
                self._remarks.assume("night-after", message, listing.subject)
            midnight += DAY
        return self._local((midnight + shown).isoformat())

    def day_change(self, day: dict[str, str]) -> timedelta:
        """The time after midnight until which events belong to the day before."""
        declared = span_of(self._programme.settings.get("day_change", ""))
        if declared is None:
            declared = span_of(day["start"][11:16])
        # Some programmes give the hour at which the doors open; 08:30 is still not the night after.
        return _USUAL_DAY_CHANGE if declared is None else min(declared, _LATEST_DAY_CHANGE)

    def _dated(self, listing: Listing, shown: timedelta | None) -> datetime:
        start = self._local(listing["date"])
        written = datetime.fromisoformat(listing["date"])
        if (name := listing["unknown_zone"]) and not self._is_zone_given:
            message = f"events in the unknown time zone {quoted(name)} are at the programme's local time"
            self._remarks.assume("local-time", message, listing.subject, zone=name)
        if shown is None or any(abs(shown % DAY - time_of_day(t)) < MINUTE for t in (start, written)):
            return start
        if self.zone is None and written.utcoffset() == timedelta():
            # A date in UTC beside a local start: their difference is the offset.
            offset = (shown - time_of_day(written) + 11 * HOUR) % DAY - 11 * HOUR
            if not offset % (15 * MINUTE):
                message = "events with a date in UTC have their start in local time (--timezone settles it)"
                self._remarks.assume("offset-from-start", message, listing.subject)
                return written.astimezone(timezone(offset))
        disagree = "events whose start and date disagree go by the"
        if self._prefer is None:
            self._remarks.assume("date-or-start", f"{disagree} date (or --prefer start)", listing.subject)
        if self._prefer != "start":
            return start
        self._remarks.warn("start-preferred", f"{disagree} start", listing.subject)
        nearest = start + (shown - time_of_day(start) + 12 * HOUR) % DAY - 12 * HOUR
        return self._local(nearest.replace(tzinfo=None).isoformat()) if self.zone else nearest

    def _local(self, text: str) -> datetime:
        time = moment(text, self.zone)
        return self.on_the_wall(time) if self.zone else datetime.fromisoformat(text).replace(microsecond=0)

    def on_the_wall(self, time: datetime) -> datetime:
        """A time as the local clock shows it, with a fixed offset so that sums are of real time."""
        if self.zone is None:
            return time
        offset = time.astimezone(self.zone).utcoffset() or timedelta()
        return time.astimezone(timezone(offset)).replace(microsecond=0)

    def _length(self, listing: Listing, start: datetime) -> timedelta:
        length = self._stated_length(listing, start)
        has_end = span_of(listing["end"]) is not None or written_time(listing["end"])
        if not listing["duration"] and not listing["end"]:
            message = "events with no duration and no end have no length"
            self._remarks.assume("no-duration", message, listing.subject)
        elif length and has_end:
            # An end with no date says nothing of whole days.
            gap = abs(self._until_end(listing, start) - length)
            if (gap if written_time(listing["end"]) else gap % DAY) >= MINUTE:
                message = "events whose duration and end disagree go by the duration"
                self._remarks.assume("end-or-duration", message, listing.subject)
        return length

    def _stated_length(self, listing: Listing, start: datetime) -> timedelta:
        is_negative = re.fullmatch(r"-[0-9]+:-?[0-9]+|0+:-[0-9]+", listing["duration"])
        if is_negative or not listing["duration"]:
            if (length := -MINUTE if is_negative else self._until_end(listing, start)) < timedelta():
                message = "events that end before they start have no length"
                self._remarks.assume("negative-length", message, listing.subject)
            return max(length, timedelta())
        if in_minutes := re.fullmatch(r"0+:([0-9]{1,4})", listing["duration"]):  # even 00:90
            return int(in_minutes[1]) * MINUTE
        if (stated := span_of(listing["duration"])) is None:
            raise ValueError(f"its duration {quoted(listing['duration'])} is not like '00:45'")
        found = _WITH_DAYS.fullmatch(listing["duration"])
        if not found or self._programme.generator == GENERATOR:
            return stated
        with_days = timedelta(days=int(found[1]), hours=int(found[2]), minutes=int(found[3]))
        if written_time(listing["end"]) and (shown := self._until_end(listing, start)) in (stated, with_days):
            return shown
        return with_days if self._counts_days(listing) else stated

    def _counts_days(self, listing: Listing) -> bool:
        """pretalx writes 26 hours as 1:02:00, and all that is shorter than a day as HH:MM."""
        if self._programme.generator == "pretalx":
            return True
        if self._has_seconds and not self._has_short_durations:
            return False
        counts = self._has_short_durations and not self._has_seconds and listing["duration"][1] == ":"
        units = "days, hours and minutes" if counts else "hours, minutes and seconds"
        remark = f"durations of three numbers are read as {units}; HH:MM, such as 26:00, leaves no doubt"
        name, place = listing.subject
        self._remarks.assume(
            "duration-units", remark, (f"{name} ({listing['duration']})", place), units=units
        )
        return counts

    def _until_end(self, listing: Listing, start: datetime) -> timedelta:
        if (end := span_of(listing["end"])) is not None:
            return (end - time_of_day(start)) % DAY
        if not listing["end"]:
            return timedelta()
        until = self._local(listing["end"])
        return until.replace(tzinfo=(until.tzinfo or start.tzinfo) if start.tzinfo else None) - start

    def _on_one_clock(self, events: list[Timed]) -> list[Timed]:
        """All take the offset that most have. A day may differ by an hour, for daylight saving."""
        by_day = defaultdict(list)
        for event in events:
            if (offset := event.start.utcoffset()) is not None:
                by_day[event.day].append(offset)
        if not by_day:
            return events
        usual = _commonest([offset for own in by_day.values() for offset in own])
        offsets = {day: own for day in by_day if abs((own := _commonest(by_day[day])) - usual) <= HOUR}
        shown = []
        for event in events:
            zone, start = timezone(offsets.get(event.day, usual)), event.start
            if start.tzinfo and start.tzinfo != zone:
                remark = f"events with another UTC offset than most are shown at {zone.tzname(None)}"
                self._remarks.warn("mixed-offsets", remark, event.listing.subject, offset=zone.tzname(None))
            elif not start.tzinfo and has_time(event.listing["date"]):
                remark = f"events whose date has no UTC offset are at {zone.tzname(None)}, like most"
                self._remarks.assume("no-offset", remark, event.listing.subject, offset=zone.tzname(None))
            start = start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)
            shown.append(event._replace(start=start))
        return shown


def _commonest(offsets: list[timedelta]) -> timedelta:
    """In a tie UTC loses, since it is what a program writes that knows no better."""
    counts = Counter(offsets)
    return max(counts, key=lambda offset: (counts[offset], bool(offset)))


def written_time(text: str) -> datetime | None:
    """The time in a text, with the offset that it has there; None if it is none."""
    try:
        moment(text, None)
    except ValueError:
        return None
    return datetime.fromisoformat(text)
