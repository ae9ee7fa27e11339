"""The pages that visitors see. Only public entries have one."""

from typing import Any

from django.core.paginator import Paginator
from django.db.models import Count, Prefetch, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from .models import Artwork, Book, Collection, Holding, Item


def visible_artworks() -> QuerySet[Artwork]:
    return Artwork.objects.filter(public=True).prefetch_related("contributions__artist")


def visible_books() -> QuerySet[Book]:
    return Book.objects.filter(public=True, suppressed=False).defer("marcxml")


def home(request: HttpRequest) -> HttpResponse:
    def collections(relation: str, **visible: bool) -> QuerySet[Collection]:
        shown = Q(**{f"{relation}__{name}": value for name, value in visible.items()})
        counted = Collection.objects.annotate(size=Count(relation, filter=shown))
        return counted.filter(size__gt=0).order_by("name")

    departments = {
        "Museum": collections("artworks", public=True),
        "Library": collections("books", public=True, suppressed=False),
    }
    return render(request, "catalogue/home.html", {"departments": departments})


def collection(request: HttpRequest, slug: str) -> HttpResponse:
    found = get_object_or_404(Collection, slug=slug)
    return _results(request, found.name, Q(collections=found), Q(collections=found))


def search(request: HttpRequest) -> HttpResponse:
    words = request.GET.get("q", "").replace("\x00", "").strip()[:200]
    by_artist = Artwork.objects.filter(artists__name__icontains=words)
    return _results(
        request,
        f"Results for “{words}”" if words else "Everything",
        Q(title__icontains=words) | Q(pk__in=by_artist),
        Q(title__icontains=words) | Q(author__icontains=words),
    )


def _results(request: HttpRequest, heading: str, artworks: Q, books: Q) -> HttpResponse:
    def page(entries: QuerySet[Any], name: str) -> Any:
        return Paginator(entries, 50).get_page(request.GET.get(name))

    context = {
        "heading": heading,
        "artworks": page(visible_artworks().filter(artworks), "artworks"),
        "books": page(visible_books().filter(books), "books"),
    }
    return render(request, "catalogue/results.html", context)


def artwork(request: HttpRequest, accession_number: str) -> HttpResponse:
    found = get_object_or_404(visible_artworks(), accession_number=accession_number)
    return render(request, "catalogue/artwork.html", {"artwork": found})


def book(request: HttpRequest, uuid: str) -> HttpResponse:
    found = get_object_or_404(visible_books(), uuid=uuid)
    holdings = (
        Holding.objects.filter(book=found, public=True, suppressed=False)
        .select_related("location")
        .prefetch_related(Prefetch("items", Item.objects.filter(suppressed=False)))
    )
    return render(request, "catalogue/book.html", {"book": found, "holdings": holdings})
