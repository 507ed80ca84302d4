"""Conference programmes as frab, Pentabarf and pretalx publish them: schedule.xml and schedule.json."""
