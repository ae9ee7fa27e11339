"""Whatever librarians and the host do, an incremental harvester ends up with the right copy."""

import random

import pytest
from django.core.exceptions import ValidationError

from tests.apps.library.adapters import make_book

SPECS = ["a", "a:x", "b", "c", "d"]


def lineage(specs):
    return {*specs, *(spec.partition(":")[0] for spec in specs)}


class Decisions:
    """Works out the answer the slow way."""

    def __init__(self, opt_in):
        self.opt_in, self.picks, self.genres, self.members, self.exposure = (
            opt_in,
            set(),
            {},
            {},
            {},
        )

    def header(self, book):
        specs = {each.slug for each in book.collections.all()}
        specs |= {spec for spec, key in self.picks if key == book.pk}
        specs |= {spec for spec, genre in self.genres.items() if genre == book.genre}
        for _ in SPECS:
            specs |= {spec for spec, members in self.members.items() if members & lineage(specs)}
        choices = {self.exposure.get(spec) for spec in lineage(specs)}
        is_served = "withdrawn" not in choices and ("served" in choices or not self.opt_in)
        return sorted(specs) if is_served else None


def edit(chance, librarian, decisions, books):
    spec, book, genre = chance.choice(SPECS), chance.choice(books), chance.choice("pqr")
    match chance.randrange(5):
        case 0:
            decisions.picks ^= {(spec, book.pk)}
            (librarian.pick if (spec, book.pk) in decisions.picks else librarian.unpick)(spec, book)
        case 1:
            decisions.genres[spec] = genre
            librarian.save(spec, ("genre", "is", genre))
        case 2:
            members = set(chance.sample(SPECS, chance.randrange(2)))
            try:
                librarian.save(spec, members=members)
            except ValidationError:
                return
            decisions.members[spec] = members
        case 3:
            decisions.exposure[spec] = chance.choice(["default", "served", "served", "withdrawn"])
            librarian.save(spec, exposure=decisions.exposure[spec])
        case 4:
            book.genre = genre
            book.save()


@pytest.mark.parametrize(("seed", "opt_in"), [(1, False), (2, True)])
def test_exactly_what_differs_is_sent(librarian, configure, follow, seed, opt_in):
    configure(SET_OPT_IN=opt_in)
    chance, decisions = random.Random(seed), Decisions(opt_in)
    books = [
        make_book(str(n), genre="pqr"[n % 3], sets=SPECS[n : n + 1][: n < 3]) for n in range(6)
    ]
    for spec in SPECS:
        librarian.save(spec)
    follower = follow()
    before = {book.title: decisions.header(book) for book in books}
    for _ in range(15):
        for _ in range(3):
            edit(chance, librarian, decisions, books)
        now = {book.title: decisions.header(book) for book in books}
        assert len(follower.changes()) == sum(now[title] != before[title] for title in now)
        copy = {record.title: record.sets for record in follower.copy.values()}
        assert copy == {title: sets for title, sets in now.items() if sets is not None}
        before = now
