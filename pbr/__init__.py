"""US statutory life reserves."""
