from django.db import models


class Author(models.Model):
    name = models.CharField(max_length=100)


class Publisher(models.Model):
    name = models.CharField(max_length=100)


class Book(models.Model):
    title = models.CharField(max_length=100)
    shelf = models.CharField(max_length=20, default="art")
    public = models.BooleanField(default=True)
    embargo_ends = models.DateTimeField(null=True)
    publisher = models.ForeignKey(Publisher, models.SET_NULL, null=True)
    authors = models.ManyToManyField(Author, related_name="books")


class Copy(models.Model):
    book = models.ForeignKey(Book, models.CASCADE, related_name="copies")
    barcode = models.CharField(max_length=100)
