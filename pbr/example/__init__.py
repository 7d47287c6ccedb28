"""The synthetic example company."""

from pbr.example.company import write_example

__all__ = ["write_example"]
