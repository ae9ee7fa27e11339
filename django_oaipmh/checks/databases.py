from collections.abc import Iterator

from django.core.checks import CheckMessage, Error, Warning
from django.db import connections, router

from django_oaipmh.models.base import alias
from django_oaipmh.tracking.graph import graph


def check_databases() -> Iterator[CheckMessage]:
    ours = alias()
    for model in graph().watches:
        if (theirs := router.db_for_write(model)) != ours and not model._meta.auto_created:
            yield Error(
                f"{model._meta.label} is written to the database {theirs!r}, but the tables of "
                f"django_oaipmh are in {ours!r}. A change and its note must commit together.",
                hint=f"Have your database router send the app 'django_oaipmh' to {theirs!r}.",
                id="django_oaipmh.E005",
            )
    connection = connections[ours]
    options = connection.settings_dict["OPTIONS"]
    mode = options.get("transaction_mode") or "DEFERRED"
    if connection.vendor == "sqlite" and mode.upper() == "DEFERRED":
        yield Warning(
            f"On SQLite, a harvest can make a transaction of yours on {ours!r} fail with "
            "'database is locked'.",
            hint=f"Set DATABASES[{ours!r}]['OPTIONS'] = {{'transaction_mode': 'IMMEDIATE'}}.",
            id="django_oaipmh.W001",
        )
    level = options.get("isolation_level", "read committed")
    if str(getattr(level, "name", level)).lower().replace("_", " ") not in ("read committed", "2"):
        yield Warning(
            f"The database {ours!r} does not use READ COMMITTED, so a delete may not see who "
            "depends on it, and publishers may fail on each other's locks.",
            hint=f"Remove 'isolation_level' from DATABASES[{ours!r}]['OPTIONS'].",
            id="django_oaipmh.W006",
        )
