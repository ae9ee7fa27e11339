"""Where records and documents lie on disk, and how they get there whole."""

import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from django_oaipmh.harvester.values import Record


def safe_name(label: str, key: str | None = None, digits: int = 24) -> str:
    """Return a name that hints at ``label``, and that no other ``key`` has on any file system."""
    digest = hashlib.sha256((key or label).encode("utf-8", "surrogatepass")).hexdigest()
    hint = re.sub(r"[^a-z0-9]+", "-", label.lower())[-60:].strip("-")
    return f"{hint or 'x'}-{digest[:digits]}"


class Folder:
    """The files of one endpoint in one format."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._scratch = path / ".partial"

    def sweep(self) -> None:
        """Remove what a killed run was in the middle of writing."""
        shutil.rmtree(self._scratch, ignore_errors=True)

    def documents_path(self, identifier: str) -> Path:
        name = safe_name(identifier)
        return self.path / name[-2:] / name

    def record_path(self, identifier: str) -> Path:
        return self.documents_path(identifier).with_suffix(".xml")

    def save(self, record: Record) -> None:
        """Bring a record's file into line. An unchanged file keeps its modification time."""
        path = self.record_path(record.identifier)
        if record.deleted:
            path.unlink(missing_ok=True)
            return
        xml = record.xml + b"\n"
        if not path.exists() or path.read_bytes() != xml:
            with self.writing(path) as file:
                file.write(xml)

    def remove_documents(self, identifier: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.documents_path(identifier))

    @contextmanager
    def writing(self, path: Path) -> Iterator[BinaryIO]:
        """Give a file that takes the place of ``path`` only once it is complete."""
        self._scratch.mkdir(exist_ok=True)
        partial = self._scratch / uuid.uuid4().hex
        try:
            with partial.open("xb") as file:
                yield file
            path.parent.mkdir(parents=True, exist_ok=True)
            os.replace(partial, path)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise
