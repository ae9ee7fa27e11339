"""Every kind of field, key and relation that a source can read."""

import uuid

from django.contrib.contenttypes.fields import GenericForeignKey, GenericRelation
from django.contrib.contenttypes.models import ContentType
from django.db import models
from parler.models import TranslatableModel, TranslatedFields


class RichTextField(models.TextField):
    """Named as the HTML fields of CKEditor and Wagtail are."""


class Named(models.Model):
    name = models.CharField(max_length=100)

    class Meta:
        abstract = True

    def __str__(self):
        return self.name


class Press(Named):
    code = models.CharField(max_length=20, primary_key=True)
    city = models.CharField(max_length=100, blank=True)


class Person(Named):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    language = models.CharField(max_length=20, blank=True)
    orcid = models.CharField(max_length=50, blank=True)
    employer = models.ForeignKey(Press, models.SET_NULL, null=True)

    class Meta:
        ordering = ["name"]


class Topic(Named):
    pass


class Remark(Named):
    # Tables without migrations are made first, before the one that a constraint would name.
    content_type = models.ForeignKey(ContentType, models.CASCADE, "+", db_constraint=False)
    object_id = models.CharField(max_length=40)
    target = GenericForeignKey()


class Work(models.Model):
    title = models.TextField()
    uniform_title = models.TextField(blank=True)
    kind = models.CharField(max_length=20, blank=True, choices={"phd": "Doctoral thesis"})
    language = models.CharField(max_length=20, blank=True, choices={"en": "English"})
    abstract = RichTextField(blank=True)
    issued = models.DateField(null=True)
    doi = models.CharField(max_length=100, blank=True)
    file = models.FileField(blank=True)
    data = models.JSONField(null=True)
    xml = models.TextField(blank=True)
    donor_notes = models.TextField(blank=True)
    is_public = models.BooleanField(default=True)
    updated_at = models.DateTimeField(auto_now=True)
    publisher = models.ForeignKey(Press, models.SET_NULL, null=True)
    authors = models.ManyToManyField(Person, related_name="works")
    subjects = models.ManyToManyField(Topic)
    sponsors = models.ManyToManyField(Press, related_name="sponsored")
    remarks = GenericRelation(Remark)

    def get_absolute_url(self):
        return f"/works/{self.pk}/"

    @property
    def shout(self):
        return self.title.upper()

    def cite(self, style):
        return f"{style}: {self.title}"


class Picture(Named):
    work = models.ForeignKey(Work, models.CASCADE)
    url = models.CharField(max_length=200)
    public = models.BooleanField(default=True)


class Award(Named):
    work = models.OneToOneField(Work, models.CASCADE)


class Volume(Named):
    pk = models.CompositePrimaryKey("work_id", "number")
    work = models.ForeignKey(Work, models.CASCADE, related_name="volumes")
    number = models.IntegerField()


class Leaf(Named):
    work_id = models.BigIntegerField()
    number = models.IntegerField()
    volume = models.ForeignObject(
        Volume, models.CASCADE, ["work_id", "number"], ["work_id", "number"], related_name="leaves"
    )


class Exhibit(TranslatableModel):
    translations = TranslatedFields(title=models.CharField(max_length=100, blank=True))


class Poster(models.Model):
    title = models.CharField(max_length=100, blank=True)
    exhibit = models.ForeignKey(Exhibit, models.SET_NULL, null=True)
