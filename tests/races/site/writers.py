"""A host's staff at work, in slow transactions.

The writes cannot deadlock by themselves, so a deadlock is the app's doing: each writer changes
only its own books, and a transaction touches at most one author or publisher, as its last write.
"""

import multiprocessing
import random
import time
from collections import Counter

from django.db import connection, transaction

from .catalogue import AUTHORS, PUBLISHERS, SHELVES
from .models import Author, Book, Copy, Publisher


class Writer:
    def __init__(self, seed, keys):
        self.random, self.keys = random.Random(seed), keys
        self.done = Counter()

    def write(self, count):
        own = [self.edit, self.edit, self.hide, self.reshelve, self.add, self.delete]
        own += [self.add_copy, self.move_copy, self.delete_copy]
        shared = [self.link, self.link, self.unlink, self.change_publisher]
        shared += [self.rename_author, self.rename_publisher]
        while self.done.total() < count:
            writes = [*self.random.choices(own, k=3), self.random.choice(shared)]
            keys = list(self.keys)
            with transaction.atomic():
                for write in writes:
                    write()
                    self.done[write.__name__] += 1
                self.dawdle()
                if self.random.random() < 0.15:
                    transaction.set_rollback(True)
                    self.keys = keys
            # SQLite's lock is not fair. Writers with no pause would starve each other.
            time.sleep(self.random.uniform(0, 0.12 if connection.vendor == "sqlite" else 0.02))
        return self.done

    def dawdle(self):
        # Datestamps are whole seconds, so only a commit that is over a second late is late.
        is_late = self.random.random() < (0.01 if connection.vendor == "sqlite" else 0.03)
        time.sleep(1.2 if is_late else self.random.uniform(0, 0.01))

    def word(self):
        return f"{self.random.getrandbits(48):x}"

    def book(self):
        return Book.objects.get(pk=self.random.choice(self.keys))

    def change(self, row, **values):
        for name, value in values.items():
            setattr(row, name, value)
        row.save()

    def copy(self):
        books = self.random.sample(self.keys, 20)
        return Copy.objects.filter(book__in=books).first() or self.add_copy()

    def edit(self):
        self.change(self.book(), title=self.word())

    def hide(self):
        book = Book.objects.get(pk=self.random.choice(self.keys[:30]))
        self.change(book, public=not book.public)

    def reshelve(self):
        self.change(self.book(), shelf=self.random.choice(SHELVES))

    def add(self):
        self.keys.append(Book.objects.create(title=self.word()).pk)

    def delete(self):
        book = self.book()
        self.keys.remove(book.pk)
        book.delete()

    def add_copy(self):
        return Copy.objects.create(book=self.book(), barcode=self.word())

    def move_copy(self):
        self.change(self.copy(), book=self.book())

    def delete_copy(self):
        self.copy().delete()

    def link(self):
        Author(pk=self.random.randint(1, AUTHORS)).books.add(self.book().pk)

    def unlink(self):
        self.book().authors.clear()

    def change_publisher(self):
        self.change(self.book(), publisher_id=self.random.randint(1, PUBLISHERS))

    def rename_author(self):
        self.change(Author.objects.get(pk=self.random.randint(1, AUTHORS)), name=self.word())

    def rename_publisher(self):
        self.change(Publisher.objects.get(pk=self.random.randint(1, PUBLISHERS)), name=self.word())


def all_keys():
    return list(Book.objects.order_by("pk").values_list("pk", flat=True))


def write(count, writers=4):
    """Share the writes among processes. One that fails raises its error here."""
    keys = all_keys()
    connection.close()
    shares = [(Writer(seed, keys[seed::writers]), count / writers) for seed in range(writers)]
    with multiprocessing.get_context("fork").Pool(writers) as pool:
        return sum(pool.starmap(Writer.write, shares, chunksize=1), Counter())
