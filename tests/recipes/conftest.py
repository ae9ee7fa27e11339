"""One example project with every recipe on, behind one real server, for all tests here."""

import pytest

from tests.recipes.hosts import opened
from tests.support.servers import example_project

RECIPES = "finna,pod,folio,libris,greenstone"


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    project = example_project(
        f"sqlite:///{folder}/db.sqlite3",
        RECIPES=RECIPES,
        MEDIA_ROOT=folder / "media",
        no_proxy="*",
        OAIPMH_PUBLISH_BUDGET=100,  # so that a slow machine gives the same answers
    )
    with opened(project) as site:
        site.run("""
            from catalogue.models import *
            from recipes.models import *
            from tests.marc.records import marcxml
        """)
        for command in ("migrate", "load_catalogue", "load_recipes"):
            site.manage(command)
        with project.serve("gunicorn") as server:
            site.url = server.url
            yield site
