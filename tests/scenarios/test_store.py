import json
import pickle
import shutil
import warnings

import fsspec
import numpy as np
import pytest
import xarray as xr

from scenarios import Academy, ScenarioError, from_curves, open_store, write_store
from tests.scenarios.twin import DECEMBER_2025

SOURCE = Academy(DECEMBER_2025, 0.04).select(np.arange(700, 0, -10))


@pytest.fixture
def store(tmp_path):
    write_store(SOURCE, tmp_path / "set.zarr", 24)
    return tmp_path / "set.zarr"


def test_a_stored_set_gives_the_same_bits_in_the_same_layout(store):
    stored = pickle.loads(pickle.dumps(open_store(store)))
    assert (stored.portable, SOURCE.portable, stored.months, stored.origin) == (False, True, 24, "academy")
    paths = stored.paths(5, 69, 20, funds=True)
    assert paths.identical(SOURCE.paths(5, 69, 20, funds=True))
    assert all(values.values.transpose(1, 2, 0).flags.c_contiguous for values in paths.values())
    numbers, funds = [10, 690, 350, 700, 20], ["MONEY", "US"]
    assert stored.select(numbers).paths(0, 5, 24, funds).identical(SOURCE.select(numbers).paths(0, 5, 24, funds))


def test_plain_xarray_opens_the_store_without_a_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        write_store(SOURCE, tmp_path / "set.zarr", 24)
        found = xr.open_zarr(tmp_path / "set.zarr", consolidated=False, chunks=None).load()
    xr.testing.assert_equal(found, SOURCE.paths(0, 70, 24, funds=True))
    assert (found.format_version, found.status) == (1, "complete")
    assert all({"long_name", "units"} <= values.attrs.keys() for values in found.variables.values())


@pytest.fixture
def s3(monkeypatch):
    """The options for a mock object store on loopback, with an empty bucket."""
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    options = {"key": "test", "secret": "test", "endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}"}
    fsspec.filesystem("s3", **options).mkdir("scenarios")
    yield options
    server.stop()


def test_an_object_store_serves_as_a_path_does(store, s3):
    url = "s3://scenarios/set.zarr"
    write_store(SOURCE, url, 12, storage_options=s3)
    with pytest.raises(ScenarioError, match="--overwrite"):
        write_store(SOURCE, url, 24, storage_options=s3)
    stored = pickle.loads(pickle.dumps(write_store(SOURCE, url, 24, overwrite=True, storage_options=s3)))
    assert stored.fingerprint == open_store(store).fingerprint
    assert stored.paths(30, 40, 24).identical(SOURCE.paths(30, 40, 24))


def test_the_fingerprint_follows_the_content(tmp_path):
    yields = np.zeros((2, 13, 10))
    prints = [write_store(from_curves(yields), tmp_path / name).fingerprint for name in "ab"]
    prints.append(write_store(from_curves(yields, [1, 3]), tmp_path / "c").fingerprint)
    yields[1, 12, 9] = 1e-15
    prints.append(write_store(from_curves(yields), tmp_path / "d").fingerprint)
    assert prints[0] == prints[1] and len(set(prints)) == 3


@pytest.mark.parametrize("part", ["treasury/c/1", "wealth/c/2", "scenario/c", "fund/c", "wealth", "treasury"])
def test_a_missing_part_is_never_read_as_data(store, part):
    shutil.rmtree(store / part)
    with pytest.raises(ScenarioError, match=r"missing|damaged"):
        open_store(store).paths(0, 70, 24, funds=True)


def test_a_flipped_bit_is_caught(store):
    chunk = store / "treasury/c/0/0/0"
    content = bytearray(chunk.read_bytes())
    content[1000] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(ScenarioError, match="damaged"):
        open_store(store).paths(0, 1, 1)


def test_a_store_cannot_be_opened_until_it_is_complete_and_a_failed_one_is_removed(tmp_path):
    def look(done):
        with pytest.raises(ScenarioError, match="never finished"):
            open_store(tmp_path / "set.zarr")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_store(SOURCE, tmp_path / "set.zarr", 24, progress=look)
    assert not (tmp_path / "set.zarr").exists()


def test_a_later_format_is_refused(store):
    metadata = json.loads((store / "zarr.json").read_text())
    metadata["attributes"]["format_version"] = 2
    (store / "zarr.json").write_text(json.dumps(metadata))
    with pytest.raises(ScenarioError, match="has format 2"):
        open_store(store)


def test_only_a_scenario_store_is_replaced_and_only_on_request(store, tmp_path):
    older = open_store(store)
    with pytest.raises(ScenarioError, match="--overwrite"):
        write_store(SOURCE, store, 12)
    with pytest.raises(ScenarioError, match="over itself"):
        write_store(older, store, overwrite=True)
    for other in (tmp_path, store / "zarr.json"):
        with pytest.raises(ScenarioError, match="never replaced"):
            write_store(SOURCE, other, 12, overwrite=True)
    assert write_store(SOURCE, store, 12, funds=False, overwrite=True).funds == ()
    with pytest.raises(ScenarioError, match="replaced while it was in use"):
        older.paths(0, 1, 1)


def test_an_absent_store_is_named(tmp_path):
    with pytest.raises(ScenarioError, match=r"nothing\.zarr: There is no scenario store"):
        open_store(tmp_path / "nothing.zarr")
