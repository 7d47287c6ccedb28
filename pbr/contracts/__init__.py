"""Plans, policies and their guaranteed schedules, as arrays."""
