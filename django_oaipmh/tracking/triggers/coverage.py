"""Whether a signal's receiver can leave a write to the triggers.

The setting alone does not say: they are gone during a migration, and after one that failed.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from django.db import connections
from django.db.models import Model

from django_oaipmh.tracking.triggers.installation import dialect_of
from django_oaipmh.tracking.triggers.plan import TablePlan, are_wanted, plans

# Asking the database costs as much as several notes, and a note that comes twice is published
# once. So a transaction asks only when it has needed the answer this often for one table.
ASK_AFTER = 6
_MEMORY = "_oaipmh_triggers"


@dataclass
class _Transaction:
    # Django starts a new list of commit hooks whenever a commit or a rollback gives up locks.
    hooks: list[Any]
    needs: Counter[TablePlan] = field(default_factory=Counter)
    answers: dict[TablePlan, bool] = field(default_factory=dict)


def has_triggers(table: type[Model], using: str, *, is_written: bool = False) -> bool:
    """Tell whether the table's triggers are sure to see the write that is under way.

    Outside a transaction only a finished write can be vouched for: if the triggers were
    installed since, everything is compared anyway.
    """
    if not (plan := _plans().get(table)):
        return False
    connection = connections[using]
    if not (connection.in_atomic_block and connection.commit_on_exit):
        return is_written and _ask(connection, plan)
    current = _transaction(connection)
    if plan not in current.answers:
        current.needs[plan] += 1
        if current.needs[plan] > ASK_AFTER:
            current.answers[plan] = _ask(connection, plan)
    return current.answers.get(plan, False)


def forget() -> None:
    _plans.cache_clear()


@cache
def _plans() -> dict[type[Model], TablePlan]:
    return {plan.model: plan for plan in plans()} if are_wanted() else {}


def _ask(connection: Any, plan: TablePlan) -> bool:
    dialect = dialect_of(connection)
    return dialect is not None and dialect.is_working(plan)


def _transaction(connection: Any) -> _Transaction:
    current: _Transaction | None = getattr(connection, _MEMORY, None)
    if current is None or current.hooks is not connection.run_on_commit:
        current = _Transaction(connection.run_on_commit)
        setattr(connection, _MEMORY, current)
    return current
