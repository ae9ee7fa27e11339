"""A host project in a process of its own, and the code that the manual's pages give it."""

import json
import re
import subprocess
import textwrap
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from lxml import etree

from tests.support.harvester import OAI, Record
from tests.support.outside import ROOT
from tests.support.servers import stop

# Starting Django for each write would take most of the tests' time.
SHELL = """
import io, json, sys, traceback, django
django.setup()
from django.core.management import call_command

def manage(*arguments):
    call_command(*arguments, stdout=(output := io.StringIO()), stderr=output)
    return output.getvalue()

for line in sys.stdin:
    result = None
    try:
        exec(json.loads(line))
        print(json.dumps([result, None], default=str), flush=True)
    except Exception:
        print(json.dumps([None, traceback.format_exc()]), flush=True)
"""


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def root(self):
        return etree.fromstring(self.body)

    @property
    def error(self):
        return next((each.get("code") for each in self.root.iterfind(f"{OAI}error")), None)

    @property
    def records(self):
        found = self.root.xpath("*/*[local-name() = 'record' or local-name() = 'header']")
        return [Record.read(each) for each in found]

    @property
    def token(self):
        return self.root.findtext(f"*/{OAI}resumptionToken")


class Site:
    """The host's side, through `run` and `manage`, and a client's side, through `get`."""

    def __init__(self, shell):
        self._shell, self.url = shell, None

    def run(self, code):
        """Run code in the project, where its names stay, and return what it calls `result`."""
        print(json.dumps(textwrap.dedent(code)), file=self._shell.stdin, flush=True)
        result, error = json.loads(self._shell.stdout.readline())
        assert error is None, error
        return result

    def manage(self, *arguments):
        return self.run(f"result = manage(*{arguments!r})")

    def publish(self, slug):
        return self.manage("oai_sync", "--quick", "--repository", slug)

    def key(self, slug, name, *options):
        return self.manage("oai_key", "create", name, "--repository", slug, *options).split()[-1]

    def save_settings(self, slug, **values):
        """Do what an administrator does in the admin, in place of all that was saved before."""
        self.run(f"""
            from django_oaipmh.models import RepositorySettings
            RepositorySettings.objects.update_or_create(
                repository={slug!r}, defaults={{"values": {values!r}}}
            )
        """)

    def get(self, path, *, headers=None, post=False, source="127.0.0.1", **arguments):
        """Make one request, and follow no redirect. An argument may end in "_", as from_ must."""
        query = urlencode({name.rstrip("_"): text for name, text in arguments.items() if text})
        headers = dict(headers or {})
        connection = HTTPConnection(urlsplit(self.url).netloc, source_address=(source, 0))
        try:
            if post:
                headers["Content-Type"] = "application/x-www-form-urlencoded"
                connection.request("POST", path, query, headers)
            else:
                connection.request("GET", f"{path}?{query}" if query else path, headers=headers)
            response = connection.getresponse()
            return Reply(response.status, dict(response.getheaders()), response.read())
        finally:
            connection.close()

    @staticmethod
    def next_second():
        """Both bounds are inclusive, so a harvest that is to find nothing old waits for this."""
        time.sleep(1.01 - time.time() % 1)


@contextmanager
def opened(project):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with project.start("-c", SHELL, **pipes) as shell:
        try:
            yield Site(shell)
        finally:
            stop(shell)


def files_of(page):
    """Give the name and the code of each Python file that a how-to page shows."""
    text = (ROOT / f"docs/how-to/{page}.md").read_text()
    return re.findall(r"```python\n# (\S+\.py)\n(.*?)```", text, re.S)
