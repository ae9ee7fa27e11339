import json
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db.models import Model

from django_oaipmh.mapping import guessing


class Command(BaseCommand):
    help = "Write an app's oai.py, with an adapter guessed from a model's fields."
    requires_system_checks = ()  # The settings need not be complete yet.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("label", metavar="app.Model")
        parser.add_argument(
            "--print", dest="only_print", action="store_true", help="Print it and write no file."
        )

    def handle(self, *, label: str, only_print: bool, **_: Any) -> None:
        try:
            model = apps.get_model(label)
        except (LookupError, ValueError):
            raise CommandError(
                f"There is no model {label!r}. Name it with its app, as in catalogue.Book."
            ) from None
        if only_print:
            self.stdout.write(_module(model))
            return
        file = Path(model._meta.app_config.path) / "oai.py"
        _create(file, _module(model))
        self.stdout.write(
            f"Wrote {file}. Before you deploy, see that get_queryset() gives only what is public."
        )


def _create(file: Path, text: str) -> None:
    try:
        if (package := file.with_suffix("") / "__init__.py").exists():
            raise FileExistsError(None, None, str(package.parent))
        with file.open("x", encoding="utf-8") as out:
            out.write(text)
    except FileExistsError as error:
        raise CommandError(
            f"{error.filename} exists, and is left as it is. Use --print to see the adapter."
        ) from None
    except OSError as error:
        raise CommandError(f"Cannot write {file}: {error.strerror}. Use --print.") from None


def _module(model: type[Model]) -> str:
    name, marc = model.__name__, guessing.guess_marc(model)
    has_page = hasattr(model, "get_absolute_url")
    embargo = guessing.guess_embargo(model)
    lines = [
        *(["from django.utils import timezone"] if embargo else []),
        f"from django_oaipmh import {'URL, ' if has_page else ''}Adapter, register",
        f"from django_oaipmh.formats import DublinCore{', Marc21' if marc else ''}",
        "",
        f"from {model.__module__} import {name}",
        "",
        "",
        f"@register({name})",
        f"class {name}Adapter(Adapter):",
        *([f'    datestamp = "{stamp}"'] if (stamp := guessing.guess_datestamp(model)) else []),
        *([f'    changes_at = "{embargo}"'] if embargo else []),
        "    formats = [",
        "        DublinCore(",
        *(f"            {element}={source}," for element, source in _sources(model, has_page)),
        "        ),",
        *([f'        Marc21("{marc}"),'] if marc else []),
        "    ]",
        "",
        "    def get_queryset(self):",
        "        # Anyone can harvest what this returns.",
    ]
    if embargo:
        lines.append(f"        public = {_queryset(model)}")
        lines.append(f"        return public.exclude({embargo}__gt=timezone.now())")
    else:
        lines.append(f"        return {_queryset(model)}")
    return "\n".join(lines) + "\n"


def _sources(model: type[Model], has_page: bool) -> list[tuple[str, str]]:
    guessed = guessing.guess_elements(model).items()
    code = {"title": ["str"]} | {name: [f'"{path}"' for path in paths] for name, paths in guessed}
    if has_page:
        code.setdefault("identifier", []).insert(0, 'URL("get_absolute_url")')
    return [(name, f"[{', '.join(c)}]" if len(c) > 1 else c[0]) for name, c in code.items()]


def _queryset(model: type[Model]) -> str:
    manager = f"{model.__name__}.{model._default_manager.name}"
    conditions = ", ".join(
        f"{name}={json.dumps(value, ensure_ascii=False) if isinstance(value, str) else value}"
        for name, value in guessing.guess_filters(model)
    )
    return f"{manager}.filter({conditions})" if conditions else f"{manager}.all()"
