"""Error logs on an S3 server on loopback, through django-storages."""

import subprocess
import sys
from importlib.util import find_spec

import pytest
from django.core.files.storage import storages

from tests.apps.library.adapters import identifier, make_book
from tests.support.outside import need
from tests.support.servers import free_port, stop, wait_for_port

from .conftest import FRAGILE, cleanup, wait_for_storage

pytestmark = [pytest.mark.system, pytest.mark.django_db(transaction=True)]


@pytest.fixture
def server(settings, configure, tmp_path, monkeypatch):
    need(all(map(find_spec, ["moto", "flask", "storages"])), "moto, Flask and django-storages")
    from botocore.config import Config

    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    port, log = free_port(), tmp_path / "s3.log"
    options = {
        "endpoint_url": f"http://127.0.0.1:{port}",
        "access_key": "dummy",
        "secret_key": "dummy",
        "region_name": "us-east-1",
        "bucket_name": "logs",
        "client_config": Config(
            s3={"addressing_style": "path"}, retries={"total_max_attempts": 1}, proxies={}
        ),
    }
    storage = {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}
    settings.STORAGES = {**settings.STORAGES, "s3": storage}
    configure(LOG_STORAGE="s3")
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        try:
            wait_for_port(port, process, log)
            storages["s3"].bucket.create()
            yield process
        finally:
            stop(process)


def test_logs_live_and_die_in_a_bucket_whose_outage_breaks_nothing(
    server, publish, harvester, statistics, clock, caplog
):
    publish(formats=[FRAGILE])
    make_book("Emma")
    broken, bucket = make_book("!Brontë"), storages["s3"].bucket

    def harvest():
        assert harvester.list_records().titles == ["Emma"]
        wait_for_storage()
        assert statistics.log()[1][1] == identifier(broken)
        return statistics.latest().get("pathToErrorFile")

    path = harvest()
    assert bucket.Object(path).get()["Body"].read().decode().endswith("ValueError: Brontë\r\n")
    assert "cannot be read" not in caplog.text

    clock.advance(days=31)
    cleanup()
    assert list(bucket.objects.all()) == []

    stop(server)
    assert harvest() is None
    assert "left to oai_cleanup: EndpointConnectionError" in caplog.text
