"""A library with holdings, items and authorities."""

from django.db import models


class Described(models.Model):
    marcxml = models.TextField(blank=True)
    jsonld = models.JSONField(null=True)
    public = models.BooleanField(default=True)
    suppressed = models.BooleanField(default=False)

    class Meta:
        abstract = True


class Authority(Described):
    name = models.CharField(max_length=100)
    dates = models.CharField(max_length=20, blank=True)


class Subject(models.Model):
    label = models.CharField(max_length=100)


class Book(Described):
    title = models.CharField(max_length=100)
    subtitle = models.CharField(max_length=100, blank=True)
    year = models.IntegerField(null=True)
    language = models.CharField(max_length=3, blank=True, choices=[("eng", "English")])
    library_code = models.CharField(max_length=20, blank=True)
    authors = models.ManyToManyField(Authority)
    subjects = models.ManyToManyField(Subject)

    def get_absolute_url(self):
        return f"/books/{self.pk}/"


class Location(models.Model):
    code = models.CharField(max_length=20, blank=True)
    name = models.CharField(max_length=100)
    library = models.CharField(max_length=100, blank=True)
    active = models.BooleanField(default=True)


class Holding(Described):
    book = models.ForeignKey(Book, models.CASCADE, related_name="holdings")
    location = models.ForeignKey(Location, models.SET_NULL, null=True, related_name="+")
    call_number = models.CharField(max_length=100, blank=True)


class Item(models.Model):
    holding = models.ForeignKey(Holding, models.CASCADE, related_name="items")
    location = models.ForeignKey(Location, models.SET_NULL, null=True, related_name="+")
    barcode = models.CharField(max_length=100, blank=True)
    suppressed = models.BooleanField(default=False)


class Link(models.Model):
    holding = models.ForeignKey(Holding, models.CASCADE, null=True, related_name="links")
    item = models.ForeignKey(Item, models.CASCADE, null=True, related_name="links")
    url = models.CharField(max_length=200)
    label = models.CharField(max_length=100, blank=True)
