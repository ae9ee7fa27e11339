from django_oaipmh import Adapter
from django_oaipmh.formats import DublinCore
from tests.apps.library.models import Book, Collection


class BookAdapter(Adapter):
    local_identifier = "pk"
    datestamp = "updated_at"
    sets = ["collections__slug"]
    formats = [DublinCore(title="title", creator="authors__name", publisher="publisher__name")]

    def get_queryset(self):
        return Book.objects.filter(public=True)


def make_book(title="A book", *, authors=(), sets=(), **fields):
    book = Book.objects.create(title=title, **fields)
    book.authors.add(*authors)
    for slug in sets:
        # Compared here, since MySQL would take "Art" for "art".
        known = [each for each in Collection.objects.filter(slug=slug) if each.slug == slug]
        book.collections.add(*known or [Collection.objects.create(slug=slug, name=slug)])
    return book


def identifier(book):
    return f"oai:library.example.org:{book.pk}"
