"""Reading the admin's pages as a person does."""

from lxml import html

ADMIN = "/admin/django_oaipmh/"
OVERVIEW = f"{ADMIN}repositorystate/"


class Page:
    def __init__(self, client, url, data=None, method="get"):
        response = getattr(client, method)(url, data, follow=True)
        assert response.status_code == 200
        self.client, self.root = client, html.fromstring(response.text)
        self.url = response.redirect_chain[-1][0] if response.redirect_chain else url
        self.text = text_of(self.root.get_element_by_id("main"))

    def rows(self, id):
        rows = self.root.xpath(f"//*[@id='{id}']//tr[td]")
        return [[text_of(cell) for cell in row] for row in rows]

    def href(self, text):
        links = self.root.get_element_by_id("content").iter("a")
        return next((a.get("href") for a in links if text in text_of(a)), None)

    def click(self, text):
        return Page(self.client, self.href(text))

    def post(self, **data):
        return Page(self.client, self.url, data, "post")


def text_of(element):
    return " ".join(" ".join(element.itertext()).split())


def status_url(obj):
    return f"{OVERVIEW}object/?model={obj._meta.label_lower}&key={obj.pk}"
