from typing import Any

from django.core.management import BaseCommand, CommandError
from django.db import DatabaseError, Error
from django.db.migrations.executor import MigrationExecutor

from django_oaipmh.models import sql


class DatabaseCommand(BaseCommand):
    """A command that needs the app's tables, and says so where they are missing."""

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except DatabaseError as error:
            if _lacks_migrations():
                raise CommandError(
                    "django_oaipmh has migrations that are not applied. Run 'manage.py migrate'."
                ) from error
            raise


def _lacks_migrations() -> bool:
    try:
        executor = MigrationExecutor(sql.connection())
    except Error:
        return False
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes("django_oaipmh")))
