"""Removing what has outlived its use."""

from collections import Counter

from django_oaipmh import clock
from django_oaipmh.models import Record
from django_oaipmh.publishing.dispatch import dispatch
from django_oaipmh.publishing.jobs import BATCH
from django_oaipmh.publishing.ledger import Ledger, rows_by_id
from django_oaipmh.publishing.lock import locked
from django_oaipmh.publishing.setup import Setup
from django_oaipmh.serving.harvests import remove_expired_tokens


def clean_shared_tables() -> Counter[str]:
    removed = Counter[str]()
    while count := remove_expired_tokens(limit=5000):
        removed["expired tokens"] += count
    # Changes that no repository has asked for yet would otherwise stay for ever.
    while dispatch() == BATCH:
        pass
    return removed


def clean_repository(setup: Setup) -> Counter[str]:
    return Counter({"old tombstones": _remove_tombstones(setup)})


def _remove_tombstones(setup: Setup) -> int:
    policy = setup.config.DELETED_RECORDS
    if policy == "persistent":
        return 0
    after, last = Record.id_range(setup.id)
    old = Record.objects.filter(id__lte=last, deleted=True).order_by("id")
    if policy == "transient":
        old = old.filter(datestamp__lt=clock.now() - setup.config.RETENTION_DAYS * 86400)
    count = 0
    while ids := list(old.filter(id__gt=after).values_list("id", flat=True)[:BATCH]):
        after = ids[-1]
        with locked(setup.id) as state:
            ledger = Ledger(state, setup.config)
            # A record that has come back since has another id.
            for row in rows_by_id(ids):
                ledger.drop(row)
                count += 1
            ledger.flush()
    return count
