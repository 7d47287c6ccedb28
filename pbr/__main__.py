"""`python -m pbr`, which is how a submitted job starts."""

from pbr.cli import main

main()
