"""A real valuation on a scheduler and workers that were started apart from it, and on object storage."""

import json
import shutil
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import xarray as xr

import pbr
from cluster import ClusterSettings, Refused, Store, connect
from cluster.workers import connection
from tests.cluster.runs import FIRST_PROJECTION, Rig, bits
from tests.cluster.toy import PATIENCE, dask_scheduler, dask_worker, make_certificates, run_squares, until

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A scheduler that requires TLS, and one worker, in a folder of their own."""
    folder = tmp_path_factory.mktemp("site")
    rig, tls, file = Rig(folder), make_certificates(folder / "keys"), folder / "scheduler.json"
    options = ["--scheduler-file", file, "--protocol", "tls"]
    options += [part for name, path in tls.items() for part in (f"--tls-{name.replace('_', '-')}", path)]
    where = {"cwd": folder, "log": folder / "log", **rig.variables(PAUSE_AT=FIRST_PROJECTION)}
    with ExitStack() as stack:
        stack.enter_context(dask_scheduler(*options, **where))
        until(lambda: file.exists() and file.read_text().endswith("}"))

        def add_worker():
            return stack.enter_context(dask_worker(*options, **where))

        add_worker()
        address = json.loads(file.read_text())["address"]
        yield SimpleNamespace(rig=rig, tls=tls, file=file, address=address, add_worker=add_worker)


def test_workers_elsewhere_need_no_input_file_and_one_added_midway_changes_no_bit(site, rig, company, undisturbed):
    inputs = shutil.copytree(company.parent, rig.parent / "inputs")
    with (inputs / company.name).open("a") as file:
        file.write("\n[cluster.tls]\n" + "".join(f'{name} = "{path}"\n' for name, path in site.tls.items()))
    with rig.start("run", inputs / company.name, "--scheduler-file", site.file) as driver:
        site.rig.paused(driver)
        shutil.rmtree(inputs)
        added = site.add_worker()
        until(lambda: added.pid in dict(site.rig.shelved()))
        site.rig.go()
        assert driver.wait(PATIENCE) == 0, rig.lines("log")

    # The valuation file's own hash differs, and that is all.
    hashes = {"zarr.json", "inputs/content/c/0"}
    ours, theirs = (json.loads(bits(url))["attributes"]["files"] for url in (rig.parent / "results.zarr", undisturbed))
    assert {name for name in ours | theirs if ours.get(name) != theirs.get(name)} <= hashes
    assert site.rig.hosts() == rig.hosts() == {"127.0.0.1"}
    stored = pbr.open_results(rig.parent / "results.zarr")
    content = xr.open_zarr(rig.parent / "results.zarr", group="inputs", consolidated=False)["content"].values.tobytes()
    assert "key.pem" not in str(stored.attrs)
    assert b"key.pem" not in content


def test_a_client_without_the_certificate_is_refused(site, tmp_path, monkeypatch):
    with connect(ClusterSettings(tls=site.tls), scheduler=site.address.removeprefix("tls://")) as client:
        assert client.status == "running"
    monkeypatch.setattr(connection, "SECONDS_TO_CONNECT", 1)
    stranger = make_certificates(tmp_path) | {"ca_file": site.tls["ca_file"]}
    for address, tls in ((site.address, None), (site.address, stranger), (site.address.replace("tls", "tcp"), None)):
        with (
            pytest.raises(Refused, match=r"certificate|cluster\.tls"),
            connect(ClusterSettings(scheduler=address, tls=tls)),
        ):
            pass


def test_workers_that_cannot_see_the_store_are_refused(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with connect(ClusterSettings(scheduler=site.address, tls=site.tls)) as client:
        client.wait_for_workers(1, timeout=PATIENCE)
        with pytest.raises(Refused, match="cannot see the store"):
            run_squares("/proc/self/cwd/results.zarr", client=client)  # another place for each process
    assert not list(tmp_path.iterdir())


def test_results_and_scenarios_on_object_storage_give_the_same_figures_and_hold_no_key(
    rig, bucket, company, undisturbed
):
    scenarios, out = f"{bucket}/scenarios.zarr", f"{bucket}/results.zarr"
    rig.pbr("scenarios", "generate", company, "--out", scenarios, "--years", 80)
    valuation = shutil.copytree(company.parent, rig.parent / "inputs") / company.name
    with valuation.open("a") as file:
        file.write(f'store = "{scenarios}"\n')
    assert "Unclosed" not in rig.pbr("run", valuation, "--out", out, "--workers", 2).stderr
    found, expected = pbr.open_results(out), pbr.open_results(undisturbed)
    xr.testing.assert_identical(found.summary, expected.summary)
    xr.testing.assert_identical(found.stochastic["scenario_reserve"], expected.stochastic["scenario_reserve"])
    assert Store(out).entries() == Store(undisturbed).entries()
    assert rig.hosts() <= {"127.0.0.1", "::1"}
    assert b"dummy" not in Store(out).read("zarr.json")
    Store(out).delete(["summary/reserve/c/0"])
    with pytest.raises(pbr.InputError, match="is missing"):
        pbr.open_results(out)
