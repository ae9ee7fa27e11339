import uuid

from django.db import models
from django.urls import reverse

from .common import Collection, Entry


class MarcEntry(Entry):
    """An entry that keeps the MARC 21 record it was catalogued as."""

    # Libraries' 001s repeat or are missing, so they cannot be the key.
    uuid = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    control_number = models.CharField(max_length=100, blank=True, db_index=True)
    marcxml = models.TextField("MARCXML", blank=True)

    class Meta:
        abstract = True


class Book(MarcEntry):
    """A bibliographic record of any kind. One that was entered by hand has no MARCXML."""

    title = models.TextField()
    author = models.TextField(blank=True)
    publisher = models.TextField(blank=True)
    year = models.IntegerField(null=True, blank=True)
    language = models.CharField(max_length=3, blank=True, help_text="A MARC code, such as “eng”.")
    isbn = models.CharField("ISBN", max_length=17, blank=True)
    suppressed = models.BooleanField("suppressed from discovery", default=False)
    collections = models.ManyToManyField(Collection, blank=True, related_name="books")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("catalogue:book", args=[self.uuid])


class Authority(MarcEntry):
    heading = models.TextField()

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "authorities"

    def __str__(self) -> str:
        return self.heading


class Location(models.Model):
    code = models.CharField(max_length=200, unique=True)
    name = models.CharField(max_length=200)
    display_name = models.CharField(max_length=200, blank=True)
    institution = models.CharField(max_length=200, blank=True)
    campus = models.CharField(max_length=200, blank=True)
    library = models.CharField(max_length=200, blank=True)
    active = models.BooleanField(default=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.display_name or self.name


class Holding(MarcEntry):
    """What one location has of a book. A loaded record may name a book that is not here."""

    book = models.ForeignKey(Book, models.CASCADE, null=True, blank=True, related_name="holdings")
    location = models.ForeignKey(
        Location, models.PROTECT, null=True, blank=True, related_name="holdings"
    )
    call_number = models.CharField(max_length=255, blank=True)
    call_number_prefix = models.CharField(max_length=100, blank=True)
    call_number_suffix = models.CharField(max_length=100, blank=True)
    call_number_type = models.CharField(max_length=100, blank=True)
    ill_policy = models.CharField("interlibrary loan policy", max_length=100, blank=True)
    suppressed = models.BooleanField("suppressed from discovery", default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.location or 'No location'} {self.call_number}".strip()


class Item(models.Model):
    holding = models.ForeignKey(Holding, models.CASCADE, related_name="items")
    barcode = models.CharField(max_length=100, blank=True)
    material_type = models.CharField(max_length=100, blank=True)
    volume = models.CharField(max_length=100, blank=True)
    display_summary = models.CharField(max_length=255, blank=True)
    enumeration = models.CharField(max_length=100, blank=True)
    chronology = models.CharField(max_length=100, blank=True)
    copy_number = models.CharField(max_length=100, blank=True)
    permanent_loan_type = models.CharField(max_length=100, blank=True)
    temporary_loan_type = models.CharField(max_length=100, blank=True)
    suppressed = models.BooleanField("suppressed from discovery", default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.barcode or f"Item {self.pk}"


class Link(models.Model):
    """Electronic access to a holding or to an item."""

    class Relationship(models.TextChoices):
        """The values are those of the second indicator of MARC's 856."""

        RESOURCE = "0"
        VERSION_OF_RESOURCE = "1"
        RELATED_RESOURCE = "2"
        COMPONENT_PART = "3"
        VERSION_OF_COMPONENT_PART = "4"
        NO_DISPLAY_CONSTANT = "8"

    holding = models.ForeignKey(
        Holding, models.CASCADE, null=True, blank=True, related_name="links"
    )
    item = models.ForeignKey(Item, models.CASCADE, null=True, blank=True, related_name="links")
    uri = models.URLField("URI", max_length=2000)
    text = models.CharField(max_length=255, blank=True)
    materials = models.CharField(max_length=255, blank=True)
    public_note = models.TextField(blank=True)
    relationship = models.CharField(max_length=1, choices=Relationship, blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.text or self.uri
