"""The stages that run HiGHS."""
