"""The list of a repository's sets, in the order of their hierarchy."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.views.main import ChangeList
from django.db.models import OuterRef, QuerySet, Subquery, TextField, Value
from django.db.models.functions import Coalesce, Collate, Replace
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from django_oaipmh.models import Listing, Set, sql
from django_oaipmh.publishing.curation import contents

from .repositories import chosen_setup


def tree_order() -> Any:
    """Sort a set right before those inside it: a space precedes all that a setSpec may hold."""
    path = Replace("spec", Value(":"), Value(" "), output_field=TextField())
    return Collate(path, "C") if sql.connection().vendor == "postgresql" else path


def size() -> Any:
    lists = Listing.objects.filter(
        repository=OuterRef("repository_id"), spec=OuterRef("spec"), departed=False
    )
    return Coalesce(Subquery(lists.order_by("-live").values("live")[:1]), 0)


class OriginFilter(admin.SimpleListFilter):
    title = _("origin")
    parameter_name = "origin"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("admin", _("Made here")), ("catalogue", _("From the catalogue"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(made_in_admin=self.value() == "admin") if self.value() else queryset


class ExposureFilter(admin.ChoicesFieldListFilter):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.title = _("serving")


class SetList(ChangeList):
    def get_queryset(self, request: HttpRequest, exclude_parameters: Any = None) -> QuerySet[Any]:
        self.setup = chosen_setup(request)
        sets = super().get_queryset(request, exclude_parameters)
        return sets.filter(repository_id=self.setup.id) if self.setup else sets.none()

    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        # Counted for this page alone. In one query, a database may count for every set first.
        page = list(self.result_list)
        details = {"size": size(), **contents()}
        rows = Set.objects.filter(id__in=[row.id for row in page]).annotate(**details)
        by_id = {each.pop("id"): each for each in rows.values("id", *details)}
        for row in page:
            vars(row).update(by_id.get(row.id) or dict.fromkeys(details, 0), setup=self.setup)
        self.result_list = page
