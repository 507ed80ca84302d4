"""Events built round a hidden schedule that meets every wish, too large for the oracles."""

import random
from datetime import datetime, timedelta


def school(seed, classes):
    """Each class has five courses of four lessons, in a week of five days of six periods."""
    r = random.Random(seed)
    slots = [{"id": f"d{day}p{period}", "day": f"d{day}"} for day in range(5) for period in range(6)]
    busy = {f"p{n}": set() for n in range(3 * classes + 2)}
    lectures, rules = [], []
    for group in range(classes):
        times = {course: [] for course in range(5)}
        for day, resting in enumerate(r.sample(range(5), 5)):
            courses = r.sample([course for course in range(5) if course != resting], 4)
            for period, course in enumerate(courses, r.randint(0, 2)):
                times[course].append(6 * day + period)
        for course, own in times.items():
            teacher = r.choice([name for name, taken in busy.items() if taken.isdisjoint(own)])
            busy[teacher].update(own)
            ids = [f"c{group}-{course}-{n}" for n in range(4)]
            shared = {"lecturers": [teacher], "groups": [f"g{group}"], "track": f"c{group}-{course}"}
            lectures += [{"id": name, **shared} for name in ids]
            rules.append({"rule": "order", "lectures": ids})
    people = [
        {
            "id": name,
            "available": [slot["id"] for t, slot in enumerate(slots) if t in taken or r.random() < 0.8],
        }
        for name, taken in busy.items()
    ]
    rules += [
        {"rule": "max_per_day", "each": "track", "limit": 1},
        {"rule": "max_per_day", "each": "group", "limit": 4, "weight": 2},
        {"rule": "no_gaps", "each": "group", "weight": 3},
        {"rule": "same_room", "each": "group", "weight": 1},
    ]
    rooms = [{"id": f"r{n}"} for n in range(classes)]
    return {"slots": slots, "rooms": rooms, "lecturers": people, "lectures": lectures, "rules": rules}


def conference(seed, days, rooms):
    """A keynote each morning, and then a track of talks in each room, on a grid of ten minutes."""
    r = random.Random(seed)
    slots, lectures, people, rules = [], [], [], []
    for day in range(days):
        times = [datetime(2027, 6, 7 + day, 9) + timedelta(minutes=10 * n) for n in range(31)]
        today = [f"d{day}t{n}" for n in range(30)]
        slots += [
            {"id": name, "start": times[n].isoformat(), "end": times[n + 1].isoformat()}
            for n, name in enumerate(today)
        ]
        lectures.append({"id": f"keynote{day}", "no_lecturer": True, "minutes": 40, "slots": today})
        rules.append({"rule": "alone", "lectures": [f"keynote{day}"]})
        for room in range(rooms):
            left, ids = 250, []
            while (minutes := r.choice([20, 30, 40])) + 10 <= left:
                left -= minutes + 10
                ids.append(name := f"talk{len(lectures)}")
                people.append({"id": f"by-{name}", **({"available": today} if r.random() < 0.2 else {})})
                audience = r.randint(20, 100 * (room + 1))
                talk = {"lecturers": [f"by-{name}"], "minutes": minutes, "audience": audience}
                lectures.append({"id": name, "track": f"track{day}-{room}", **talk})
            rules.append({"rule": "order", "lectures": ids[:3]})
    rules += [
        {"rule": "same_room", "each": "track", "weight": 10},
        {"rule": "max_days", "each": "track", "limit": 1, "weight": 10},
        {"rule": "apart", "each": "track", "weight": 5},
    ]
    halls = [{"id": f"r{n}", "capacity": 100 * (n + 1)} for n in range(rooms)]
    lists = {"slots": slots, "rooms": halls, "lecturers": people, "lectures": lectures, "rules": rules}
    return {"changeover": 10, "mismatch_cost": 20, **lists}
