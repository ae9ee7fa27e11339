"""An endpoint with its adapters and settings, as ``AdminSite`` is for the admin."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from django.core.exceptions import ImproperlyConfigured
from django.db.models import Model, Q
from django.dispatch import Signal
from django.http import Http404
from django.urls import URLPattern

from .adapter import Adapter
from .conf import Config
from .models import RepositorySettings
from .models.loading import load

A = TypeVar("A", bound=type[Adapter])

# Sent when an adapter is registered or unregistered anywhere.
registry_changed = Signal()
sites: dict[str, "Site"] = {}


class Site:
    """What a single repository and a family of tenants share: adapters, settings and URLs."""

    def __init__(self, slug: str, settings: dict[str, Any]) -> None:
        if not isinstance(slug, str) or not re.fullmatch(r"[-\w]{1,100}", slug, re.ASCII):
            raise ImproperlyConfigured(
                f"{slug!r} cannot name a repository. Use up to 100 letters, digits, - and _."
            )
        if (other := sites.get(slug)) and other._adapters:
            raise ImproperlyConfigured(
                f"There is already a repository {slug!r}. Import that one, or choose another slug."
            )
        self.slug = slug
        self._settings = {name.upper(): value for name, value in settings.items()}
        self._adapters: dict[type[Model], type[Adapter]] = {}
        sites[slug] = self

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.slug}>"

    def unregister(self, model: type[Model]) -> None:
        if self._adapters.pop(model, None) is None:
            raise ImproperlyConfigured(
                f"{model._meta.label} is not registered in the repository {self.slug!r}."
            )
        registry_changed.send(type(self))

    @property
    def urls(self) -> tuple[list[URLPattern], str, str]:
        from .web.routes import patterns

        namespace = "django_oaipmh" if self.slug == "default" else self.slug
        return patterns(self._resolve), "django_oaipmh", namespace

    def _register(self, model: type[Model], adapter: A | None) -> Callable[[A], A]:
        if not (isinstance(model, type) and issubclass(model, Model)) or model._meta.abstract:
            raise ImproperlyConfigured(
                f"register() takes a model that has a table, as in @register(Book), not {model!r}."
            )

        def add(adapter: A) -> A:
            if not (isinstance(adapter, type) and issubclass(adapter, Adapter)):
                raise ImproperlyConfigured(f"{adapter!r} must be a subclass of Adapter.")
            if existing := self._adapters.get(model):
                raise ImproperlyConfigured(
                    f"{model._meta.label} already has {existing.__name__} in the repository "
                    f"{self.slug!r}. To replace it, call unregister({model.__name__}) on that "
                    "repository first."
                )
            self._adapters[model] = adapter
            registry_changed.send(type(self))
            return adapter

        if adapter is not None:
            add(adapter)
        return add

    def _resolve(self, key_digest: str | None, /, **url_kwargs: Any) -> "Repository | None":
        """Return the repository that a request is for, or None if only a valid key could say."""
        raise NotImplementedError

    def _find(self, slug: str) -> "Repository | None":
        raise NotImplementedError

    def _repositories(self) -> Iterable["Repository"]:
        raise NotImplementedError

    def _specimen(self) -> "Repository":
        """Return a repository with these adapters, for use where no query may be made."""
        raise NotImplementedError


class Repository(Site):
    """An OAI-PMH endpoint. Its keyword arguments are keys of ``OAIPMH``."""

    # The row that a tenant's repository comes from.
    tenant: Any = None
    _local_prefix = ""

    def __init__(self, slug: str, **settings: Any) -> None:
        super().__init__(slug, settings)

    def register(self, model: type[Model], adapter: A | None = None) -> Callable[[A], A]:
        """Publish a model. Pass the adapter class, or use the call as its decorator."""
        return self._register(model, adapter)

    def _config(self) -> Config:
        saved = load(RepositorySettings, "repository", self.slug)
        return Config(self._settings, saved[0].values if saved else None)

    def _refresh(self) -> None:
        """Read a tenant's row again, since its adapters and settings may depend on it."""

    def _owner_path(self, model: type[Model]) -> str | None:
        """Name the relation that ties a model's objects to a tenant."""
        return None

    def _own(self, model: type[Model]) -> Q:
        """Match the objects that may be in this repository at all."""
        path = self._owner_path(model)
        return Q((path, self.tenant)) if path and self.tenant is not None else Q()

    def _resolve(self, key_digest: str | None, /, **url_kwargs: Any) -> "Repository":
        if sites.get(self.slug) is not self:
            raise Http404(f"The repository {self.slug!r} was replaced by another of that name.")
        return self

    def _find(self, slug: str) -> "Repository | None":
        return self if slug == self.slug else None

    def _repositories(self) -> Iterable["Repository"]:
        return (self,)

    def _specimen(self) -> "Repository":
        return self


default_repository = Repository("default")
register = default_repository.register
unregister = default_repository.unregister


def find_repository(slug: str) -> Repository | None:
    site = sites.get(slug.partition("/")[0])
    return site._find(slug) if site else None


def all_repositories() -> Iterator[Repository]:
    """Yield every repository and tenant, but for a default one that stands unused beside them."""
    used = [site for site in sites.values() if site._adapters]
    for site in list(sites.values()):
        if site._adapters or site is not default_repository or not used:
            yield from site._repositories()
