"""Databases of host rows and published records, which are kept between runs."""

import hashlib
import json
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

from tests.support.outside import ROOT, SHARED
from tests.support.servers import Project, administer, database_url, fresh_database

SHAPE = ["django_oaipmh/migrations/0*.py", "benchmarks/site/models.py", "benchmarks/site/data.py"]


@dataclass
class Dataset:
    project: Project
    prefix: str
    records: int
    first_load: dict = field(default_factory=dict)  # empty if it was loaded in an earlier run

    def job_arguments(self, name, *arguments):
        code = "import django, json; django.setup(); from benchmarks.site import jobs; "
        return "-c", f"{code}print(json.dumps(jobs.{name}(*{arguments!r})))"

    def job(self, name, *arguments, **env):
        """Run a function of site/jobs.py in a new process."""
        done = self.project.with_env(**env).run(*self.job_arguments(name, *arguments), timeout=None)
        return json.loads(done.stdout.splitlines()[-1])

    def serve(self, server="gunicorn", workers=1, **env):
        # Django advises against persistent connections under ASGI.
        env = {"CONN_MAX_AGE": 0, **env} if server == "uvicorn" else env
        return self.project.with_env(**env).serve(server, workers=workers)

    def fill(self):
        return self.job("create", self.prefix, self.records, str(SHARED / "records/marc"))

    def fill_and_publish(self, *sync_arguments):
        started = time.monotonic()
        host_bytes = self.fill()
        filled = time.monotonic() - started
        self.first_load = self.job("sync", *sync_arguments)
        self.first_load["bytes"] -= host_bytes
        print(
            f"    {self.records:,} {self.prefix} records: made in {filled:.0f} s, "
            f"published in {self.first_load['seconds']:.0f} s",
            flush=True,
        )


class Datasets:
    """The datasets on one kind of database. A marker file says that one is complete."""

    def __init__(self, kind, options):
        self.kind, self.options, self.folder = kind, options, options.folder
        self._ready = {}

    def _dataset(self, url, prefix, records):
        size = self.options.page_size
        env = {"DATABASE_URL": url, "OAIPMH_PAGE_SIZE": size, "RIVAL_PAGE_SIZE": size}
        return Dataset(Project(ROOT, "benchmarks.site.settings", env), prefix, records)

    @contextmanager
    def scratch(self, records):
        """An empty dataset that may be written to, and is dropped afterwards."""
        with fresh_database(self.kind, self.folder) as url:
            try:
                yield self._dataset(url, "oai_dc", records)
            finally:
                if self.kind == "sqlite":
                    self._drop(url.rpartition("/")[2].removesuffix(".sqlite3"))

    def published(self, records, prefix="oai_dc", *, loaded_now=False):
        """A dataset to read. With `loaded_now`, one whose first load was timed in this run."""
        name = f"oaipmh_benchmark_{prefix}_{records}"
        if self.kind == "sqlite":
            url = f"sqlite:///{self.folder / name}.sqlite3"
        else:
            url = database_url(self.kind, name)
        dataset = self._ready.setdefault(name, self._dataset(url, prefix, records))
        if not dataset.first_load and (loaded_now or not self._is_kept(name)):
            self._drop(name)
            self._marker(name).write_text("unfinished")
            if self.kind != "sqlite":
                administer(self.kind, f"CREATE DATABASE {name}")
            dataset.fill_and_publish()
            self._marker(name).write_text(_fingerprint())
        return dataset

    def clean(self):
        for marker in self.folder.glob(f"oaipmh_benchmark_*.{self.kind}-marker"):
            self._drop(marker.stem)

    def _marker(self, name):
        return self.folder / f"{name}.{self.kind}-marker"

    def _is_kept(self, name):
        if not self._marker(name).exists() or self._marker(name).read_text() != _fingerprint():
            return False
        if self.kind == "sqlite":
            return (self.folder / f"{name}.sqlite3").exists()
        return bool(administer(self.kind, f"SELECT 1 FROM pg_database WHERE datname = '{name}'"))

    def _drop(self, name):
        self._marker(name).unlink(missing_ok=True)
        if self.kind == "sqlite":
            for path in self.folder.glob(f"{name}.sqlite3*"):
                path.unlink()
        else:
            administer(self.kind, f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


def _fingerprint():
    """Changes when the tables or their rows would be made differently."""
    paths = sorted(path for pattern in SHAPE for path in ROOT.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
