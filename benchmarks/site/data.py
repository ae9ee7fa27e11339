"""The host's rows, made in SQL. Row n was last changed n minutes after EPOCH."""

import random
from pathlib import Path

from django.db import connection, transaction

from benchmarks.measuring import COLLECTIONS, EPOCH
from example_project.catalogue.loading import files, marc

from .models import Author, Collection, Subject

AUTHORS, SUBJECTS, TEXTS = 5000, 1000, 2003
MARC_FILES = [
    "gpo-covid19.utf8.mrc.gz",
    "virginia.marc8.mrc.gz",
    "pride-and-prejudice.utf8.mrc.gz",
    "loc-scripts.utf8.mrc",
]
NUMBERS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {})"
CHANGED = {
    "sqlite": f"datetime('{EPOCH:%F}', '+' || i || ' minutes')",
    "postgresql": f"timestamptz '{EPOCH:%F} 00:00Z' + i * interval '1 minute'",
}
# For each relation: how many rows it can point to, and how many of them a work has.
LINKS = {"author": (AUTHORS, 2), "subject": (SUBJECTS, 3), "collection": (COLLECTIONS, 1)}


def _phrases(count, length):
    chance = random.Random(length)
    syllables = [a + b for a in "bdfghklmnprstv" for b in ("a", "e", "i", "o", "u", "ä", "en")]
    words = ["".join(chance.choices(syllables, k=chance.randint(1, 4))) for _ in range(3000)]
    return [" ".join(chance.choices(words, k=length)).capitalize() for _ in range(count)]


def _multiply(cursor, seeds, count, into, values):
    """Insert `count` rows, which take the `seeds` in turn as seed.a and seed.b."""
    cursor.execute("CREATE TEMPORARY TABLE seed (id integer PRIMARY KEY, a text, b text)")
    cursor.executemany(
        "INSERT INTO seed VALUES (%s, %s, %s)", [(n, *s) for n, s in enumerate(seeds)]
    )
    cursor.execute(
        f"{NUMBERS.format(count)} INSERT INTO {into}, public, updated_at) "
        f"SELECT {values}, TRUE, {CHANGED[connection.vendor]} FROM n "
        f"JOIN seed ON seed.id = i % {len(seeds)} ORDER BY i"
    )


@transaction.atomic
def fill_works(count):
    """Works of about 1 KB as oai_dc. Each collection holds one in twenty."""
    Author.objects.bulk_create(Author(name=name) for name in _phrases(AUTHORS, 2))
    Subject.objects.bulk_create(Subject(label=label) for label in _phrases(SUBJECTS, 3))
    Collection.objects.bulk_create(Collection(slug=f"c{n}") for n in range(COLLECTIONS))
    seeds = list(zip(_phrases(TEXTS, 6), _phrases(TEXTS, 25), strict=True))
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("PRAGMA cache_size = -500000")
        values = "a || ' ' || i, b, 'Smith & Daughters ' || i % 97, 1800 + i % 220"
        _multiply(cursor, seeds, count, "site_work (title, description, publisher, year", values)
        for name, (targets, each) in LINKS.items():
            steps = " UNION ALL ".join(f"SELECT {step} AS step" for step in range(each))
            cursor.execute(
                f"INSERT INTO site_work_{name}s (work_id, {name}_id) "
                f"SELECT id, (id + step * 331) % {targets} + 1 FROM site_work, ({steps}) steps "
                "ORDER BY 1"
            )


@transaction.atomic
def fill_marc(count, folder):
    """Real records, shuffled, and repeated as often as it takes."""
    seeds = [
        (marc.to_marcxml(marc.parse(chunk)), "")
        for name in MARC_FILES
        for _, chunk in files.iso2709_records(files.read_bytes(Path(folder, name)))
    ]
    random.Random(0).shuffle(seeds)
    with connection.cursor() as cursor:
        _multiply(cursor, seeds, count, "site_marcrecord (marcxml", "a")
