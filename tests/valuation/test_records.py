"""Typed records on the shelf."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import cluster
from pbr.arrays import Floats, Texts
from pbr.products.flows import Flows, Kind
from pbr.valuation.tasks.records import save, task, total


@dataclass(frozen=True)
class Segment:
    flows: Flows
    rate: float
    extra: Floats | None = None


@dataclass(frozen=True)
class Company:
    name: str
    labels: Texts
    segments: list[Segment]
    by_plan: dict[str, Floats]
    notices: list[str]
    closed: Segment | None


def company(shelf: cluster.Shelf, name: str, *, rate: float) -> Company:
    first = Segment({Kind.deaths: np.arange(6.0).reshape(3, 2), Kind.premiums: np.ones((3, 1))}, rate)
    second = Segment({}, np.float64("nan"), np.zeros(0))
    return Company(
        name, np.array(["a", "bc"]), [first, second], {"outline": np.ones(1), "A/0": np.zeros(2)}, ["0"], None
    )


@pytest.fixture
def job():
    with cluster.scratch_job() as job:
        yield job


@pytest.fixture
def saved(job):
    making = pickle.loads(pickle.dumps(task("company", 1.0, company, "1", rate=0.1 + 0.2)))
    job.run("making", [making])
    return making.result


def test_a_task_leaves_a_record_that_is_loaded_as_it_was(job, saved):
    found = saved.load(job.shelf)
    first, second = found.segments
    assert (found.name, found.notices, found.closed, found.labels.tolist()) == ("1", ["0"], None, ["a", "bc"])
    assert list(first.flows) == [Kind.deaths, Kind.premiums]
    assert first.flows[Kind.deaths].tolist() == [[0, 1], [2, 3], [4, 5]]
    assert (first.rate, first.extra) == (0.1 + 0.2, None)
    assert second.flows == {} and np.isnan(second.rate) and second.extra.shape == (0,)
    assert {name: len(values) for name, values in found.by_plan.items()} == {"outline": 1, "A/0": 2}


def test_a_part_reads_only_its_own_arrays(job, saved, monkeypatch):
    load, read = cluster.Shelf.load, []

    def watched(shelf, key, names=None):
        arrays = load(shelf, key, names)
        read.extend(array.shape for array in arrays.values() if array.dtype != np.uint8)
        return arrays

    monkeypatch.setattr(cluster.Shelf, "load", watched)
    segment = saved.part(lambda found: found.segments[0])
    assert segment.part(lambda found: found.rate).load(job.shelf) == 0.1 + 0.2
    assert read == []
    assert segment.part(lambda found: found.flows[Kind.premiums]).load(job.shelf).sum() == 3
    assert saved.part(lambda found: found.by_plan).item("A/0").load(job.shelf).tolist() == [0, 0]
    assert read == [(3, 1), (2,)]


def test_a_part_that_is_absent_is_an_error(job, saved):
    with pytest.raises(LookupError, match="'company' has no closed"):
        saved.part(lambda found: found.closed).load(job.shelf)


def test_the_driver_saves_a_record_too(job):
    assert save(job.shelf, "own", Segment({}, 0.5)).load(job.shelf) == Segment({}, 0.5)


def test_records_are_summed_field_by_field_and_one_column_serves_every_scenario():
    first = Segment({Kind.deaths: np.array([[1.0, 2.0]])}, 1.0)
    second = Segment({Kind.premiums: np.array([[5.0]]), Kind.deaths: np.array([[10.0]])}, 2.0, np.ones(1))
    found = total([first, second, first])
    assert {kind: values.tolist() for kind, values in found.flows.items()} == {
        Kind.deaths: [[12, 14]],
        Kind.premiums: [[5]],
    }
    assert (found.rate, found.extra.tolist()) == (4.0, [1.0])
    assert first.flows[Kind.deaths].tolist() == [[1, 2]]
