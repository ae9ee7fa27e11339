"""The browser view in a real browser, behind a host's strict Content Security Policy."""

import shutil
from contextlib import contextmanager
from importlib.util import find_spec

import pytest
from django.core.wsgi import get_wsgi_application

from django_oaipmh.models import Harvest
from tests.support.outside import need

pytestmark = [pytest.mark.system, pytest.mark.django_db(transaction=True)]

SCRIPT = "<script>document.title = 'run'</script>"


def strict_policy(get_response):
    def middleware(request):
        response = get_response(request)
        response.setdefault("Content-Security-Policy", "default-src 'none'; style-src 'self'")
        return response

    return middleware


@pytest.fixture
def visit(site, live_server, settings):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium and find_spec("playwright"), "Chromium and Playwright")
    from playwright.sync_api import sync_playwright

    # The live server has loaded its middleware, so the list is put to use by loading it again.
    settings.MIDDLEWARE = [f"{__name__}.strict_policy", *settings.MIDDLEWARE]
    application = live_server.thread.httpd.get_app()
    live_server.thread.httpd.set_app(get_wsgi_application())

    @contextmanager
    def open_page(**options):
        # Django's ORM refuses to run beside Playwright's event loop, so that loop is kept short.
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=chromium).new_page(**options)
            requested, complaints = [], []
            page.on("request", lambda request: requested.append(request.url))
            page.on("console", lambda message: complaints.append(message.text))
            page.goto(f"{live_server.url}/oai/")
            yield page
        assert all(url.startswith((live_server.url, "data:")) for url in requested)
        assert not [text for text in complaints if "Content Security Policy" in text]

    yield open_page
    live_server.thread.httpd.set_app(application)


def test_a_visitor_walks_through_all_six_verbs(site, visit):
    site.configure(PAGE_SIZE=2)
    site.add("1", SCRIPT, "maps")
    site.add("2", "Second", "maps")
    site.add("3", "Third", "maps")
    site.add("4", "Elsewhere")
    with visit() as page:
        assert page.title() == "Identify · City Library"
        assert page.evaluate("getComputedStyle(document.querySelector('nav')).display") == "flex"
        page.get_by_role("link", name="ListSets").click()
        page.get_by_role("link", name="Records", exact=True).click()
        page.wait_for_url("**set=maps")
        assert page.locator("article h2").all_inner_texts() == [SCRIPT, "Second"]
        assert (page.title(), page.locator("script").count()) == ("ListRecords · City Library", 0)
        page.get_by_role("link", name="Next page").first.click()
        page.get_by_text("3 to 3 of 3").first.wait_for()
        page.get_by_role("link", name="Formats", exact=True).click()
        page.get_by_role("link", name="Show the record").click()
        page.get_by_text("XML", exact=True).click()
        assert "<dc:title>Third</dc:title>" in page.locator("pre").inner_text()
        page.get_by_role("link", name="ListIdentifiers").click()
        page.get_by_label("Until").fill("1999-12-31")
        page.get_by_role("button", name="List").click()
        assert "noRecordsMatch" in page.get_by_role("alert").inner_text()
        page.get_by_role("link", name="Raw XML").click()
        page.wait_for_url("**/xml/?*")
        assert page.evaluate("document.contentType") == "text/xml"
    assert not Harvest.objects.filter(counted=True)


def test_a_visitor_with_a_key_reads_a_record_on_a_phone_without_javascript(site, visit):
    site.configure(REQUIRE_KEY=True)
    site.add("x" * 100, "Unbroken" * 30, "s" * 100)
    key = site.key()
    with visit(viewport={"width": 320, "height": 640}, java_script_enabled=False) as page:
        page.get_by_label("Access key").fill(key)
        page.get_by_role("button").click()
        page.get_by_label("Identifier").fill(f"oai:library.example.org:{'x' * 100}")
        page.get_by_role("button", name="Show the record").click()
        page.get_by_text("XML", exact=True).click()
        assert page.locator("article h2").inner_text() == "Unbroken" * 30
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        assert key not in page.url + page.content()
