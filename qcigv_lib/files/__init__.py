"""Reading and writing the files that users hold: load lists, schedules and drafted scenarios."""
