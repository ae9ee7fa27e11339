from django.db import models
from django.urls import reverse

from .common import Collection, Entry


class Term(models.Model):
    """A name that artworks share. A loaded one is known again by its id in the file."""

    source_id = models.CharField(max_length=40, unique=True, null=True, blank=True, editable=False)

    class Meta:
        abstract = True


class Artist(Term):
    name = models.CharField(max_length=255, help_text="Such as “William Blake”.")
    sort_name = models.CharField(max_length=255, help_text="Such as “Blake, William”.")
    dates = models.CharField(max_length=100, blank=True)
    birth_year = models.IntegerField(null=True, blank=True)
    death_year = models.IntegerField(null=True, blank=True)
    birth_place = models.CharField(max_length=255, blank=True)
    death_place = models.CharField(max_length=255, blank=True)
    gender = models.CharField(max_length=20, blank=True)
    url = models.URLField(max_length=500, blank=True)

    class Meta:
        ordering = ["sort_name", "pk"]

    def __str__(self) -> str:
        return self.name


class Subject(Term):
    """A term in a tree, such as nature > weather > cloud. Artworks have only its leaves."""

    name = models.CharField(max_length=255)
    parent = models.ForeignKey(
        "self", models.CASCADE, null=True, blank=True, related_name="children"
    )

    class Meta:
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return self.name


class Movement(Term):
    name = models.CharField(max_length=255)
    era = models.CharField(max_length=255, blank=True)

    class Meta:
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return self.name


class Artwork(Entry):
    accession_number = models.SlugField(max_length=40, unique=True)
    title = models.TextField()
    foreign_title = models.TextField(blank=True)
    group_title = models.TextField(blank=True, help_text="The series or sketchbook.")
    date_text = models.CharField("date", max_length=255, blank=True)
    start_year = models.IntegerField(null=True, blank=True)
    end_year = models.IntegerField(null=True, blank=True)
    classification = models.CharField(max_length=100, blank=True)
    medium = models.TextField(blank=True)
    dimensions = models.TextField(blank=True, help_text="As displayed.")
    height_mm = models.FloatField("height (mm)", null=True, blank=True)
    width_mm = models.FloatField("width (mm)", null=True, blank=True)
    depth_mm = models.FloatField("depth (mm)", null=True, blank=True)
    inscription = models.TextField(blank=True)
    credit_line = models.TextField(blank=True)
    acquisition_year = models.IntegerField(null=True, blank=True)
    source_url = models.URLField(max_length=500, blank=True, help_text="The owner's own page.")
    artists = models.ManyToManyField(Artist, through="Contribution", related_name="artworks")
    subjects = models.ManyToManyField(Subject, blank=True, related_name="artworks")
    movements = models.ManyToManyField(Movement, blank=True, related_name="artworks")
    collections = models.ManyToManyField(Collection, blank=True, related_name="artworks")

    class Meta:
        ordering = ["accession_number"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("catalogue:artwork", args=[self.accession_number])


class Contribution(models.Model):
    artwork = models.ForeignKey(Artwork, models.CASCADE, related_name="contributions")
    artist = models.ForeignKey(Artist, models.PROTECT, related_name="contributions")
    role = models.CharField(
        max_length=100, default="artist", help_text="Such as “after” or “attributed to”."
    )
    position = models.PositiveSmallIntegerField(default=1)

    class Meta:
        ordering = ["position", "pk"]

    def __str__(self) -> str:
        return str(self.artist) if self.role == "artist" else f"{self.role} {self.artist}"


class Image(models.Model):
    artwork = models.ForeignKey(Artwork, models.CASCADE, related_name="images")
    url = models.URLField(max_length=500)
    copyright = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.url
