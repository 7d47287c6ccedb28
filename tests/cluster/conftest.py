import os
import socket

import pytest

from tests.cluster.runs import Rig
from tests.cluster.toy import free_port, started, until
from tests.valuation.company import write_company


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    port = free_port()

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with started("-m", "moto.server", "-H", "127.0.0.1", "-p", port, log=tmp_path_factory.mktemp("s3") / "log"):
        until(listening)
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def bucket(s3_server, monkeypatch, request):
    """An empty bucket on a server of our own. No key, profile or proxy of the user's can come into play."""
    import s3fs

    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    variables = {
        "AWS_ENDPOINT_URL": s3_server,
        "AWS_ACCESS_KEY_ID": "dummy-key-id",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    name = f"bucket-{abs(hash(request.node.nodeid))}"
    s3fs.S3FileSystem(skip_instance_cache=True).call_s3("create_bucket", Bucket=name)
    return f"s3://{name}"


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path):
    return f"{tmp_path if request.param == 'folder' else request.getfixturevalue('bucket')}/result.zarr"


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.go()


@pytest.fixture(scope="session")
def company(tmp_path_factory):
    return write_company(tmp_path_factory.mktemp("company"))


@pytest.fixture(scope="session")
def undisturbed(company, tmp_path_factory):
    """The store of a run on one worker."""
    rig = Rig(tmp_path_factory.mktemp("undisturbed"))
    rig.pbr("run", company, "--workers", 1)
    return rig.parent / "results.zarr"
