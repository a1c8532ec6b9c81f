"""Who is on duty when: schedules, standing weeks, and the reader and writer of rosters."""
