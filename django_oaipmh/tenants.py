"""Repositories that come from the rows of a host's table."""

from collections.abc import Callable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django.http import Http404

from . import keys
from .conf import Config
from .models import AccessKey, AdapterState, RepositorySettings, RepositoryState, sql
from .models.base import alias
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
        try:
            rows = list(self._rows.using(alias()).filter(**{self._slug_field: name}))
        except (ValueError, ValidationError):
            return None
        # MySQL ignores case, and one tenant must not answer under two names.
        found: list[Repository] = [_Tenant(self, row) for row in rows]
        return next(iter(_settled([each for each in found if each.slug == slug][:1])), None)

    def _repositories(self) -> list[Repository]:
        rows = self._rows.using(alias()).order_by(self._slug_field)
        return _settled([_Tenant(self, row) for row in rows])

    def _specimen(self) -> Repository:
        return _Tenant(self, None)


class _Tenant(Repository):
    def __init__(self, family: Tenants, row: Model | None) -> None:
        # Not Repository's own: a tenant lives for one request and enters no registry.
        self.tenant = row
        self.slug = family.slug
        self._family = family
        self._adapters = family._adapters
        self._settings = dict(family._settings)
        if row is None:
            return
        name = str(getattr(row, family._slug_field))
        self.slug = f"{family.slug}/{name}"
        self._local_prefix = f"{name}/"
        if isinstance(base_url := Config(self._settings).lookup("BASE_URL")[1], str):
            self._settings["BASE_URL"] = base_url.replace("{tenant}", name)
        if family._settings_of:
            own = family._settings_of(row)
            self._settings.update((key.upper(), value) for key, value in own.items())

    def _owner_path(self, model: type[Model]) -> str | None:
        return self._family._owner_paths[model]


def _settled(tenants: list[Repository]) -> list[Repository]:
    """Tie each name to its row, so that a new tenant inherits nothing from an earlier namesake."""
    for chunk in sql.chunked(tenants, 900):
        states = RepositoryState.objects.filter(slug__in=[each.slug for each in chunk])
        owners = dict(states.values_list("slug", "tenant"))
        for repository in chunk:
            owner = primary_key(type(repository.tenant)).of(repository.tenant)
            if owners.get(repository.slug) != owner:
                _hand_over(repository.slug, owner)
    return tenants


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
