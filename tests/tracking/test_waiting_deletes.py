"""A delete that has to wait for another transaction notes what that transaction left."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction

from django_oaipmh import pause_tracking
from django_oaipmh.models import Change
from tests.tracking.test_related_rows import EVERYTHING, World, edit

pytestmark = pytest.mark.skipif(connection.vendor == "sqlite", reason="it has one writer at a time")


def links_noted_by(delete, *, behind):
    has_written = threading.Event()

    def write_slowly():
        try:
            with pause_tracking(), transaction.atomic():
                behind()
                has_written.set()
                time.sleep(0.3)
        finally:
            connection.close()

    Change.objects.all().delete()
    with ThreadPoolExecutor() as pool:
        writer = pool.submit(write_slowly)
        assert has_written.wait(60), writer.result()
        delete()
        writer.result()
    return set(Change.objects.filter(topic__endswith=":book").values_list("value", flat=True))


def test_a_delete_notes_the_links_that_it_waited_for(transactional_db, publish):
    publish(formats=[EVERYTHING])
    w = World()
    copies = type(w.copy).objects.filter(pk=w.copy.pk)

    moved = links_noted_by(copies.delete, behind=lambda: edit(w.copy, book=w.waverley))
    assert moved == {str(w.waverley.pk)}

    # On PostgreSQL the delete does not wait, and one of the two fails on the foreign key.
    if connection.vendor == "mysql":
        added = links_noted_by(w.spare.delete, behind=lambda: w.ivanhoe.authors.add(w.spare))
        assert added == {str(w.ivanhoe.pk)}
