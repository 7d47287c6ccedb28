"""The names of carried columns, each of which becomes a variable of the store and so a folder."""

import re
from collections.abc import Sequence

from pbr.errors import InputError, Problem
from pbr.files.units import quoted
from pbr.inputs.inforce.carried import KEY
from pbr.results.schema import BY_TREATY, ORIGIN, POLICIES

NO_FOLDER = re.compile(r'[/\\:*?"<>|\x00-\x1f]|^__|^\.|\.$|^zarr\.json$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)')
"""On Windows or elsewhere, so that a store can be moved."""


def check(names: Sequence[str]) -> None:
    problems = []
    for name in names:
        plain = name.casefold()  # as some file systems take it
        if plain in (*POLICIES, "policy_id", ORIGIN) or plain.partition(".")[0] in BY_TREATY:
            message = f"The results have a column {plain} of their own."
        elif NO_FOLDER.search(plain):
            message = f"{name!r} cannot be the name of a variable in a store."
        else:
            continue
        other = "our_" + re.sub(r"\W+", "_", plain).strip("_")
        remedy = f'To carry it, list "{other}", and give the in-force columns = {{ {other} = {quoted(name)} }}.'
        problems.append(Problem("Bad setting", message, column=KEY, remedy=remedy))
    if problems:
        raise InputError(*problems)
