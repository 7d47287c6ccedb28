"""A row may stand for many policies. Those of them that end are cut from it, and are walked as rows of their own."""

from collections import Counter

import numpy as np

from pbr.errors import Problem, Problems
from pbr.files.matching import taken
from pbr.files.spool import Arrays
from pbr.inputs.movements import WHOLE_ROW
from pbr.results.books.policies import STORED
from pbr.studies.close.increase.period import AMOUNTS_OF_A_ROW, Period, Rows
from pbr.studies.close.increase.spells import EXITS, Register

ROUNDING = 1e-9
"""Of a count, as a share of the row's."""


def with_exits_apart(period: Period, opening: Rows, events: Arrays, faults: Problems) -> tuple[Rows, Arrays]:
    """The opening rows and the terminations, so that each termination ends a whole row."""
    ends = np.isin(events["termination_cause"], list(EXITS))
    counted = np.flatnonzero((events["policy_count"] != WHOLE_ROW) & ends)
    if not len(counted) or not len(opening):
        return opening, events
    (first, last), dates = period.days, events["termination_date"]
    row_of = Register.of(opening.arrays["policy_id"]).find(events["policy_id"])
    whole = opening.stored("policy_count")
    left, names, wanted = whole.astype(float), events["policy_id"].tolist(), np.ones(len(dates), dtype=bool)
    cuts, seen = list[int](), Counter[int]()
    for event in sorted(counted[row_of[counted] >= 0].tolist(), key=lambda event: dates[event]):
        row, count = row_of[event], events["policy_count"][event]
        room = ROUNDING * whole[row]
        if not first < dates[event] <= last:
            wanted[event] = count >= whole[row] - room  # a part of a row ends only in its own period
        elif count > left[row] + room:
            message = f"Policy {names[event]} has {left[row]:,g} in force on that date, so {count:,g} cannot end."
            where = events["file"][event], int(events["row"][event]), "policy_count"
            faults.add([Problem("Contradictory history", message, *where, remedy="Give the number that ended.")])
        elif count < left[row] - room:
            left[row] -= count
            seen[row] += 1
            names[event] = f"{names[event]} (exit {seen[row]})"
            cuts.append(event)

    rows = np.concatenate([np.arange(len(opening)), row_of[cuts]])
    counts = np.concatenate([left, events["policy_count"][cuts]])
    share = np.divide(counts, whole[rows], out=np.ones(len(rows)), where=whole[rows] > 0)
    renamed, apart = np.array(names), taken(opening.arrays, rows)
    apart |= {STORED + name: apart[STORED + name] * share for name in AMOUNTS_OF_A_ROW}
    apart |= {"policy_count": counts, STORED + "policy_count": counts}
    apart["policy_id"] = np.concatenate([opening.arrays["policy_id"], renamed[cuts]])
    return Rows(apart), taken(events | {"policy_id": renamed}, wanted)
