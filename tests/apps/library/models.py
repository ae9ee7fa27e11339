"""A catalogue with every kind of relation and key."""

import uuid

from django.contrib.contenttypes.fields import GenericForeignKey, GenericRelation
from django.contrib.contenttypes.models import ContentType
from django.db import models


class Named(models.Model):
    name = models.CharField(max_length=200)

    class Meta:
        abstract = True

    def __str__(self):
        return self.name


class Country(Named):
    code = models.CharField(max_length=2, unique=True)


class Publisher(Named):
    country = models.ForeignKey(Country, models.SET_NULL, null=True, blank=True, to_field="code")


class Author(Named):
    pseudonyms = models.ManyToManyField("self", blank=True)


class LivingAuthor(Author):
    class Meta:
        proxy = True


class Collection(Named):
    slug = models.CharField(max_length=200)


class Location(Named):
    pass


class Library(Named):
    slug = models.SlugField(unique=True)


class Note(models.Model):
    text = models.CharField(max_length=200)
    # This app has no migrations, so its tables are made before that of the content types.
    content_type = models.ForeignKey(ContentType, models.CASCADE, db_constraint=False)
    object_id = models.CharField(max_length=64)
    subject = GenericForeignKey()


class Book(models.Model):
    title = models.TextField()
    isbn = models.CharField(max_length=200, blank=True)
    genre = models.CharField(max_length=200, blank=True)
    year = models.IntegerField(null=True, blank=True)
    xml = models.TextField(blank=True)
    public = models.BooleanField(default=True)
    removed = models.BooleanField(default=False)
    suppressed = models.BooleanField(default=False)
    updated_at = models.DateTimeField(null=True, blank=True)
    embargo_ends = models.DateTimeField(null=True, blank=True)
    library = models.ForeignKey(Library, models.CASCADE, null=True, blank=True)
    publisher = models.ForeignKey(
        Publisher, models.SET_NULL, null=True, blank=True, related_name="books"
    )
    authors = models.ManyToManyField(Author, blank=True, related_name="books")
    editors = models.ManyToManyField(Author, through="Credit", related_name="edited")
    collections = models.ManyToManyField(Collection, blank=True, related_name="books")
    notes = GenericRelation(Note)

    def __str__(self):
        return self.title


class Novel(Book):
    class Meta:
        proxy = True


class Ebook(Book):
    file_format = models.CharField(max_length=20, default="epub")


class Credit(models.Model):
    book = models.ForeignKey(Book, models.CASCADE, related_name="credits")
    author = models.ForeignKey(Author, models.CASCADE)
    role = models.CharField(max_length=50, default="editor")


class Copy(models.Model):
    book = models.ForeignKey(Book, models.CASCADE, null=True, related_name="copies")
    barcode = models.CharField(max_length=50)
    location = models.ForeignKey(Location, models.SET_NULL, null=True, blank=True)


class Cover(models.Model):
    book = models.OneToOneField(Book, models.CASCADE, related_name="cover")
    url = models.CharField(max_length=200)


class Licence(Named):
    """Applies to the books of a genre, with no relation to say so."""

    genre = models.CharField(max_length=200)


class Photo(Named):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)


class Map(Named):
    code = models.CharField(primary_key=True, max_length=100)


class Issue(Named):
    pk = models.CompositePrimaryKey("journal", "number")
    journal = models.CharField(max_length=100)
    number = models.IntegerField()
