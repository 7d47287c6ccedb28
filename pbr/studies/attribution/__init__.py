"""Why the reserve moved between two valuations."""
