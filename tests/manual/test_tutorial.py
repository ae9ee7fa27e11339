"""The tutorial and the README's lines, followed to the letter in a new project."""

import re
import shlex
import time
from contextlib import ExitStack
from urllib.parse import parse_qsl, urlsplit

import pytest
from lxml import etree

from tests.support.outside import ROOT
from tests.support.servers import Project

pytestmark = pytest.mark.system


def blocks(name):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / name).read_text(), re.S)


class Reader:
    """Does what each block of a page says, and keeps what comes back."""

    def __init__(self, folder, stack):
        self.project, self.stack = Project(folder, "config.settings"), stack
        self.server, self.pages, self.printed = None, [], []

    def follow(self, language, text):
        if language == "sh":
            for line in text.splitlines():
                self.run(*shlex.split(line))
        elif text.startswith("# in python manage.py shell"):
            self.project.manage("shell", "--command", text)
        else:
            for name, how, code in re.findall(
                r"^# (\S+\.py)(.*?)\n(.*?)(?=^# \S+\.py|\Z)", text, re.S | re.M
            ):
                with (self.project.folder / name).open("a" if "at the end" in how else "w") as file:
                    file.write(code)

    def run(self, program, *arguments):
        if program == "curl":
            self.harvest(**dict(parse_qsl(urlsplit(arguments[0]).query)))
        elif program == "django-admin":
            self.project.with_env(DJANGO_SETTINGS_MODULE="").manage(*arguments)
        else:
            done = self.project.run(*arguments)
            self.printed.append(done.stdout + done.stderr)

    def harvest(self, **arguments):
        self.server = self.server or self.stack.enter_context(self.project.serve())
        root = etree.fromstring(self.server.get("/oai/", **arguments))
        self.pages.append(root)
        return root


def records(root):
    return {
        record.findtext("{*}header/{*}identifier"): record.find("{*}header").get("status")
        or [each.text for each in record.iterfind("{*}metadata/*/*")]
        for record in root.iter("{*}record")
    }


@pytest.fixture
def reader(tmp_path):
    with ExitStack() as stack:
        yield Reader(tmp_path, stack)


def test_the_tutorial_gives_what_it_says(reader):
    for language, text in blocks("docs/tutorial.md"):
        if "author.save()" in text:
            time.sleep(1)  # Datestamps count whole seconds.
        reader.follow(language, text)

    first, second = reader.pages
    assert records(first) == {
        "oai:library.example.org:book/1": ["Jane Eyre", "Currer Bell", "Text"],
        "oai:library.example.org:book/2": ["Goblin Market", "Text"],
    }
    assert records(second) == {
        "oai:library.example.org:book/1": ["Jane Eyre", "Charlotte Brontë", "Text"],
        "oai:library.example.org:book/2": "deleted",
    }
    assert min(each.text for each in second.iter("{*}datestamp")) > first[0].text
    assert "0 added, 0 changed, 0 deleted, 1 unchanged, 0 failed" in reader.printed[-2]
    assert "django_oaipmh.W" not in "".join(reader.printed)


def test_the_readmes_lines_are_enough(reader):
    for block in blocks("docs/tutorial.md")[:2]:
        reader.follow(*block)
    reader.follow("python", '# config/settings.py, at the end\nINSTALLED_APPS += ["catalogue"]\n')
    reader.follow("python", "# config/urls.py, at the end\nfrom django.urls import include\n")
    [lines] = [text for language, text in blocks("README.md") if language == "python"]
    lines = re.sub(r"# (settings|urls)\.py", r"# config/\1.py, at the end", lines)
    reader.follow("python", lines)
    reader.follow("sh", "python manage.py makemigrations catalogue\npython manage.py migrate")
    reader.project.shell("""
        from catalogue.models import Book
        Book.objects.create(title="Villette").authors.create(name="Currer Bell")
    """)

    page = reader.harvest(verb="ListRecords", metadataPrefix="oai_dc")

    assert list(records(page).values()) == [["Villette", "Currer Bell"]]
