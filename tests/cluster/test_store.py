import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays

from cluster import ClusterError, Refused, Shelf, Store


@pytest.fixture
def shelf(url):
    return Shelf(Store(url), Store(url))


def test_a_store_lists_reads_and_deletes_what_was_written(url):
    store = pickle.loads(pickle.dumps(Store(url)))
    assert (store.entries(), store.sizes(), store.read("a"), store.exists("a")) == ([], {}, None, False)
    store.write("a", b"12", b"3")
    store.write("b/c", b"")
    assert (store.entries(), store.sizes(), store.read("a")) == (["a", "b"], {"a": 3, "b/c": 0}, b"123")
    assert not store.exists("b")
    store.delete(["a", "never-there"])
    assert store.sizes() == {"b/c": 0}
    store.clear()
    assert store.entries() == []


def test_a_relative_folder_is_made_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Store("out.zarr/").url == str(tmp_path / "out.zarr")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    store = Store(tmp_path)
    store.write("a", b"old")
    with pytest.raises(TypeError):
        store.write("a", b"new", None)
    assert store.sizes() == {"a": 3}
    assert store.read("a") == b"old"


@pytest.mark.parametrize("bad", ["s3://id:hunter2@bucket/x", "s3://bucket/x?secret=hunter2", "ftp://me:hunter2@here/x"])
def test_a_url_with_a_secret_is_refused_without_repeating_it(bad):
    with pytest.raises(Refused) as refusal:
        Store(bad)
    assert "hunter2" not in str(refusal.value)


def test_the_shelf_gives_back_all_or_some_of_the_arrays(shelf):
    saved = {"wide": np.arange(200_000.0).reshape(400, 500).T, "text": np.array(["007", "é"]), "none": np.zeros((0, 3))}
    shelf.save("a/b", saved)
    loaded = shelf.load("a/b")
    assert list(loaded) == list(saved)
    for name in saved:
        np.testing.assert_array_equal(loaded[name], saved[name], strict=True)
    assert list(shelf.load("a/b", names=["text"])) == ["text"]
    assert shelf.has("a/b")
    assert not shelf.has("a_b")
    shelf.discard(["a/b"])
    with pytest.raises(ClusterError, match="missing"):
        shelf.load("a/b")


@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_any_plain_array_keeps_its_bits(tmp_path_factory, array):
    store = Store(tmp_path_factory.getbasetemp() / "any-array")
    Shelf(store, store).save("key", {"x": array})
    loaded = Shelf(store, store).load("key")["x"]
    assert (loaded.dtype, loaded.shape, loaded.tobytes()) == (array.dtype, array.shape, array.tobytes())


def test_every_flipped_bit_and_every_truncation_of_a_saved_value_is_caught(tmp_path):
    shelf = Shelf(Store(tmp_path), Store(tmp_path))
    shelf.save("key", {"x": np.arange(3.0), "y": np.array([True])})
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    for at in range(len(whole)):
        for spoiled in (whole[:at], whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :]):
            path.write_bytes(spoiled)
            assert not shelf.has("key")
    with pytest.raises(ClusterError, match="damaged"):
        shelf.load("key")


def test_objects_are_never_shelved(tmp_path):
    with pytest.raises(TypeError, match="fixed-width"):
        Shelf(Store(tmp_path), Store(tmp_path)).save("key", {"x": np.array(["a"], dtype=object)})


def test_a_job_without_a_client_and_reading_a_store_import_no_dask(tmp_path):
    script = """
import sys, cluster
assert "numpy" not in sys.modules
for name in cluster.__all__:
    getattr(cluster, name)
with cluster.scratch_job() as job:
    job.run("one", [cluster.Task("key", lambda shelf: {"x": 1})])
    assert cluster.read_status(job.store).state == "running"
assert not {"dask", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
