"""Finding protocols and schedules."""
