"""The fullest valid timetable of an instance for which there is no whole one."""
