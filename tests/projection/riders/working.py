"""A policy's flows from the Python evaluator, which compiles nothing."""

import numpy as np

from pbr.products.flows import Kind


def flows_of(book, policy, economy):
    """As `Book.project` gives them."""
    run = book.shown(policy, economy, "deterministic")
    kinds = [kind for kind in Kind if kind.name in run.model]
    working, flows = run.working(kind.name for kind in kinds), {}
    for kind in kinds:
        by_step = working[kind.name] if run.spans[0, 0] == 0 else np.append(0.0, working[kind.name])
        if kind.timing == "balance":
            by_step[0] = run.inputs[f"opening_{kind.name}"].sum()
        else:
            by_step = np.append(by_step[:2].sum(), by_step[2:])
        flows[kind] = by_step[:, None]
    return flows
