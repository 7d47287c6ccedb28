"""The files of an experience study."""
