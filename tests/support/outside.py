"""What some tests need from outside the project: real data, schemas, programs and servers."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("SHARED_DIR", ROOT.parent / "shared"))


def need(available, what):
    """Skip the test without `what`; fail it where REQUIRE_ALL says that nothing may skip."""
    if not available:
        (pytest.fail if os.environ.get("REQUIRE_ALL") else pytest.skip)(f"needs {what}")


def shared(path):
    """Return a file or folder under the shared folder of schemas and records."""
    need((SHARED / path).exists(), f"{path} in the shared folder (SHARED_DIR)")
    return SHARED / path
