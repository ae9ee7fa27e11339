"""Whether a signal's receiver can leave a write to the triggers.

The setting alone does not say: they are gone during a migration, and after one that failed.
"""

from functools import cache
from typing import Any

from django.db import connections
from django.db.models import Model

from django_oaipmh.tracking.triggers.installation import dialect_of
from django_oaipmh.tracking.triggers.plan import TablePlan, are_wanted, plans

_KNOWN = "_oaipmh_working_triggers"


def has_triggers(table: type[Model], using: str, *, is_written: bool = False) -> bool:
    """Ask the database, once in a transaction. Outside one, only a past write can be vouched for.

    Triggers that were installed since that write have everything compared anyway.
    """
    if not (plan := _plans().get(table)):
        return False
    connection = connections[using]
    if not (connection.in_atomic_block or is_written):
        return False
    known = _known_in_transaction(connection) if connection.in_atomic_block else {}
    if plan not in known:
        dialect = dialect_of(connection)
        known[plan] = dialect is not None and dialect.is_working(plan)
    return known[plan]


def forget() -> None:
    _plans.cache_clear()


@cache
def _plans() -> dict[type[Model], TablePlan]:
    return {plan.model: plan for plan in plans()} if are_wanted() else {}


def _known_in_transaction(connection: Any) -> dict[TablePlan, bool]:
    # Django starts a new list of commit hooks whenever a commit or a rollback gives up locks.
    hooks, known = getattr(connection, _KNOWN, (None, {}))
    if hooks is not connection.run_on_commit or not connection.commit_on_exit:
        known = {}
        setattr(connection, _KNOWN, (connection.run_on_commit, known))
    return known
