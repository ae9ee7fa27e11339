"""A Django template as a source."""

from collections.abc import Iterable
from typing import Any

from django.template import Context, TemplateDoesNotExist, TemplateSyntaxError
from django.template import Template as DjangoTemplate
from django.template.loader import get_template

from django_oaipmh.mapping.context import get_options, get_subject
from django_oaipmh.mapping.reading import Text, to_texts
from django_oaipmh.mapping.sources import Source, as_source


class Template(Source):
    """What a template makes of ``object``. ``reads`` names the paths to prefetch and track."""

    def __init__(self, name: str, *, reads: Any = None) -> None:
        self._name, self._reads = name, as_source(reads)

    def _render(self, obj: Any, *, escape: bool) -> str:
        template = get_template(self._name)
        names = {
            "object": obj,
            "identifier": get_subject().identifier,
            "site_url": get_options().site_url.rstrip("/"),
        }
        if isinstance(own := getattr(template, "template", None), DjangoTemplate):
            # Without use_l10n=False the year 1847 can come out as 1,847.
            return own.render(Context(names, autoescape=escape, use_l10n=False)).strip()
        return template.render(names).strip()

    def values(self, obj: Any) -> list[Any]:
        return [xml] if (xml := self._render(obj, escape=True)) else []

    def texts(self, obj: Any, raw: bool = False) -> list[Text]:
        # The element that holds the text escapes it, and once is enough.
        return to_texts([self._render(obj, escape=False)])

    def parts(self) -> Iterable[Source]:
        return [self._reads]

    def problem(self) -> str | None:
        try:
            get_template(self._name)
        except TemplateDoesNotExist:
            return f"The template {self._name!r} is in no folder that TEMPLATES names."
        except TemplateSyntaxError as error:
            return f"The template {self._name!r} has an error: {error}"
        return None
