from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from .models import Document


def document(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Document, pk=pk)
    return render(request, "recipes/document.html", {"document": found})


def file(request: HttpRequest, pk: int, name: str) -> FileResponse:
    found = get_object_or_404(Document, pk=pk)
    if not found.file:
        raise Http404("This document has no file.")
    return FileResponse(found.file.open(), as_attachment=True)
