"""Reads any table as people save it. It knows nothing of insurance."""
