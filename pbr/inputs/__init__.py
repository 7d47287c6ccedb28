"""What each of the user's files means. They enter here, and leave as validated objects."""
