"""What a host declares: how one model's objects become records."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from django.db.models import Model, Prefetch, QuerySet

from .mapping.sources import Source, as_source
from .protocol.names import escape_local_part

if TYPE_CHECKING:
    from .formats import Format
    from .repository import Repository


@dataclass(frozen=True)
class SetInfo:
    """A set with its name, and its description: a text, or Dublin Core elements and values."""

    spec: str
    _: KW_ONLY
    name: str | None = None
    description: str | Mapping[str, str | Sequence[str]] | None = None


class Adapter:
    """Declares which objects of a model are public, and how they are described."""

    formats: Sequence["Format"] = ()
    local_identifier: Any = None
    datestamp: Any = None
    sets: Any = None
    depends_on: Sequence[Any] = ()
    changes_at: Any = None
    deleted: Any = None
    suppressed: Any = None
    rule_fields: Sequence[str] | Mapping[str, Any] = ()
    version: int = 1

    def __init__(self, model: type[Model], repository: "Repository") -> None:
        self.model = model
        self.repository = repository
        self._domain: str | None = None
        self._sources: dict[str, Source] = {}

    def get_queryset(self) -> QuerySet[Any]:
        """Return the objects that are public now."""
        return self.model._default_manager.all()

    def get_prefetches(self) -> Sequence["Prefetch[Any]"]:
        """Return ``Prefetch`` objects that replace the derived ones."""
        return ()

    def get_identifier(self, obj: Any) -> str:
        """Return the object's whole identifier, which may be any URI."""
        if self.local_identifier is None:
            local = f"{self.model._meta.model_name}/{_key_text(obj.pk)}"
        else:
            values = self._source("local_identifier").values(obj)
            if len(values) != 1 or not (local := _key_text(values[0])):
                raise ValueError(f"local_identifier must give one value, but gives {values!r}.")
        if self._domain is None:
            self._domain = self.repository._config().IDENTIFIER
        return f"oai:{self._domain}:{escape_local_part(self.repository._local_prefix + local)}"

    def get_sets(self, obj: Any) -> Iterable[str | SetInfo]:
        """Return the object's sets, as setSpecs or ``SetInfo`` objects."""
        return self._source("sets").values(obj)

    def describe_sets(self) -> Iterable[SetInfo]:
        """Return names and descriptions of sets as they are now. Each ListSets asks for them."""
        return ()

    def _source(self, name: str) -> Source:
        """Give the source that an attribute declares: a path, a function, or a method."""
        if name not in self._sources:
            declared = getattr(self, name)
            function = getattr(declared, "__func__", None)
            # In a class body, "deleted = lambda book: ..." turns into a method with no self.
            if function and function.__code__.co_argcount == 1:
                declared = function
            self._sources[name] = as_source(declared)
        return self._sources[name]


def _key_text(value: Any) -> str:
    if isinstance(value, tuple):
        return "/".join(str(part).replace("%", "%25").replace("/", "%2F") for part in value)
    return str(value)
