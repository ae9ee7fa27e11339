"""Repositories that come from the rows of a host's table."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from django.core.exceptions import ImproperlyConfigured, ValidationError
from django.db import DatabaseError
from django.db.models import Model, QuerySet
from django.http import Http404

from . import keys
from .conf import Config
from .models import AccessKey, AdapterState, RepositorySettings, RepositoryState, sql
from .models.base import SLUG_LENGTH, alias
from .models.hostkeys import primary_key
from .repository import A, Repository, Site


class Tenants(Site):
    """One repository for each row of a model or queryset, all with the same adapters.

    Route it with a ``tenant`` argument: ``path("oai/<slug:tenant>/", tenants.urls)``.
    Without one, the request's access key names the tenant.
    """

    def __init__(
        self,
        slug: str,
        rows: type[Model] | QuerySet[Any],
        *,
        slug_field: str = "slug",
        settings: Callable[[Any], Mapping[str, Any]] | None = None,
        **shared_settings: Any,
    ) -> None:
        super().__init__(slug, shared_settings)
        self._rows = rows if isinstance(rows, QuerySet) else rows._default_manager.all()
        self._slug_field = slug_field
        self._settings_of = settings
        self._owner_paths: dict[type[Model], str | None] = {}

    def register(
        self, model: type[Model], adapter: A | None = None, *, tenant: str | None
    ) -> Callable[[A], A]:
        """Publish a model. ``tenant`` is its path to the tenant's row, or None to share it."""
        self._owner_paths[model] = tenant
        return self._register(model, adapter)

    def _resolve(self, key_digest: str | None, /, **url_kwargs: Any) -> Repository | None:
        if "tenant" not in url_kwargs:
            return self._of_key(key_digest) if key_digest else None
        if repository := self._find(f"{self.slug}/{url_kwargs['tenant']}"):
            return repository
        raise Http404("There is no such tenant.")

    def _of_key(self, digest: str) -> Repository | None:
        key = keys.stored_keys().filter(digest=digest).first()
        repository = self._find(key.repository) if key else None
        # Asked again, since finding a tenant removes the keys of an earlier one of its name.
        return repository if repository and keys.find_key(repository.slug, digest) else None

    def _find(self, slug: str) -> Repository | None:
        name = slug.partition("/")[2]
        if not _is_usable(slug):
            return None
        try:
            rows = list(self._rows.using(alias()).filter(**{self._slug_field: name}))
        except (ValueError, ValidationError):
            return None
        # MySQL ignores case, and one tenant must not answer under two names.
        found: list[Repository] = [_Tenant(self, row) for row in rows]
        return next(iter(_settled([each for each in found if each.slug == slug])), None)

    def _repositories(self) -> list[Repository]:
        rows = self._rows.using(alias()).order_by(self._slug_field)
        named = (_Tenant(self, row) for row in rows if getattr(row, self._slug_field) is not None)
        return _settled([each for each in named if _is_usable(each.slug)])

    def _specimen(self) -> Repository:
        return _Tenant(self, None)


class _Tenant(Repository):
    def __init__(self, family: Tenants, row: Model | None) -> None:
        # Not Repository's own: a tenant lives for one request and enters no registry.
        self.tenant = row
        self.slug = family.slug
        self._family = family
        self._adapters = family._adapters
        if row is not None:
            self._name = str(getattr(row, family._slug_field))
            self.slug = f"{family.slug}/{self._name}"
            self._local_prefix = f"{self._name}/"

    @cached_property
    def _settings(self) -> dict[str, Any]:  # type: ignore[override]
        """Worked out at use, so that one row's mistake troubles no other tenant."""
        family, settings = self._family, dict(self._family._settings)
        if self.tenant is None:
            return settings
        if isinstance(base_url := Config(settings).lookup("BASE_URL")[1], str):
            settings["BASE_URL"] = base_url.replace("{tenant}", self._name)
        try:
            own = family._settings_of(self.tenant) if family._settings_of else {}
        except DatabaseError:
            raise
        except Exception as error:
            raise ImproperlyConfigured(
                f"The tenant's settings function fails: {error!r}"
            ) from error
        return settings | {key.upper(): value for key, value in own.items()}

    def _refresh(self) -> None:
        if row := self._family._rows.using(alias()).filter(pk=self.tenant.pk).first():
            self.tenant = row
            vars(self).pop("_settings", None)

    def _owner_path(self, model: type[Model]) -> str | None:
        return self._family._owner_paths[model]


def _is_usable(slug: str) -> bool:
    name = slug.partition("/")[2]
    return bool(name) and not name.startswith("/") and "\0" not in name and len(slug) <= SLUG_LENGTH


def _settled(tenants: list[Repository]) -> list[Repository]:
    """Tie each name to one row, so that a new tenant inherits nothing from an earlier namesake."""
    namesakes: dict[str, dict[str, Repository]] = defaultdict(dict)
    for each in tenants:
        namesakes[each.slug][primary_key(type(each.tenant)).of(each.tenant)] = each
    settled = []
    for slugs in sql.chunked(namesakes, 900):
        owners = dict(RepositoryState.objects.filter(slug__in=slugs).values_list("slug", "tenant"))
        for slug in slugs:
            # While a row has its name, no other can take it and its ledger.
            if (owner := owners.get(slug, "")) not in namesakes[slug]:
                _hand_over(slug, owner := min(namesakes[slug]))
            settled.append(namesakes[slug][owner])
    return settled


def _hand_over(slug: str, owner: str) -> None:
    for earlier in RepositoryState.objects.filter(slug=slug).exclude(tenant=owner):
        set_aside(earlier)
    RepositoryState.objects.get_or_create(slug=slug, defaults={"tenant": owner})


def set_aside(state: RepositoryState) -> None:
    """Free a repository's name, and queue nothing more for it."""
    slug = state.slug
    with sql.atomic():
        # No tenant can have this name. oai_cleanup removes what is stored under it.
        aside = f"{slug.partition('/')[0]}//{state.id}"
        if RepositoryState.objects.filter(id=state.id, slug=slug).update(slug=aside):
            AdapterState.objects.filter(repository=state).update(retired=True)
            AccessKey.objects.filter(repository=slug).delete()
            RepositorySettings.objects.filter(repository=slug).delete()
