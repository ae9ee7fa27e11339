import datetime as dt
from typing import Any

from catalogue.models import Authority, Book, Collection, Holding, Location
from django.core.management.base import BaseCommand, CommandError
from django.db import transaction

from ...models import Document, Film, Heading, Library, Ownership, Stream, StreamRecord


class Command(BaseCommand):
    help = "Add a few rows for the recipes, made from the first books. It does so only once."

    @transaction.atomic
    def handle(self, **options: Any) -> None:
        if Library.objects.exists():
            self.stdout.write("The recipes have their rows already.")
            return
        books = Book.objects.filter(public=True, suppressed=False).exclude(marcxml="")
        if not (first := {book.control_number: book for book in books[:8]}):
            raise CommandError("There are no books. Run load_catalogue first.")
        Film.objects.create(title="Anna-Liisa", year=1922)
        library = Library.objects.create(slug="city", name="City Library", code="CityL")
        stream = Stream.objects.create(
            library=library, name="Spring load", default_from=dt.date(2025, 3, 1)
        )
        shelf = Location.objects.get_or_create(code="S", defaults={"name": "Stacks"})[0]
        for number, book in first.items():
            Ownership.objects.create(book=book, library=library)
            StreamRecord.objects.create(stream=stream, control_number=number, marcxml=book.marcxml)
            name = book.author.partition(",")[0]
            for authority in Authority.objects.filter(heading__startswith=f"{name},")[:1]:
                Heading.objects.create(book=book, authority=authority)
            if holding := Holding.objects.filter(book=book).exclude(marcxml="").first():
                Holding.objects.create(book=book, location=shelf, marcxml=holding.marcxml)
        for slug, title in {"letters": "A letter to the mayor", "reports": "Annual report"}.items():
            collection = Collection.objects.get_or_create(
                slug=slug, defaults={"name": slug.title()}
            )
            Document.objects.create(
                collection=collection[0], title=title, extracted={"authors": ["The town clerk"]}
            )
        self.stdout.write("Added the library 'city' with a stream, holdings, a film and documents.")
