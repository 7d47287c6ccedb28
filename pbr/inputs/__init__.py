"""Every user file enters here and leaves as validated objects."""
