"""What the recipes need beyond the catalogue's own models."""

from catalogue.models import Authority, Book, Collection
from django.db import models
from django.urls import reverse


class Film(models.Model):
    title = models.TextField()
    year = models.IntegerField(null=True, blank=True)
    public = models.BooleanField(default=True)

    def __str__(self) -> str:
        return self.title


class Library(models.Model):
    """An organisation in POD, and a tenant in FOLIO."""

    class RecordsSource(models.TextChoices):
        STORED = "stored", "Stored MARC"
        FIELDS = "fields", "MARC made from fields"
        BOTH = "both", "Stored MARC, else MARC made from fields"

    slug = models.SlugField(unique=True)
    name = models.CharField(max_length=200)
    code = models.CharField("MARC organisation code", max_length=20, blank=True)
    email = models.EmailField(default="oai@example.org")
    records_source = models.CharField(
        max_length=10, choices=RecordsSource, default=RecordsSource.BOTH
    )

    class Meta:
        verbose_name_plural = "libraries"

    def __str__(self) -> str:
        return self.name


class Stream(models.Model):
    """One library's run of uploads. It is the default from the first date until the second."""

    library = models.ForeignKey(Library, models.CASCADE, related_name="streams")
    name = models.CharField(max_length=200)
    default_from = models.DateField(null=True, blank=True)
    default_until = models.DateField(null=True, blank=True)

    def __str__(self) -> str:
        return self.name


class StreamRecord(models.Model):
    stream = models.ForeignKey(Stream, models.CASCADE, related_name="records")
    control_number = models.CharField("001", max_length=100)
    marcxml = models.TextField("MARCXML")
    in_delete_list = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["stream", "control_number"], name="one_001_a_stream")
        ]

    def __str__(self) -> str:
        return self.control_number


class Ownership(models.Model):
    """The FOLIO tenant that a book belongs to."""

    book = models.OneToOneField(Book, models.CASCADE, related_name="owner")
    library = models.ForeignKey(Library, models.CASCADE, related_name="ownerships")

    def __str__(self) -> str:
        return f"{self.library}: {self.book}"


class Heading(models.Model):
    """A book's link to an authority record."""

    book = models.ForeignKey(Book, models.CASCADE, related_name="headings")
    authority = models.ForeignKey(Authority, models.CASCADE, related_name="headings")

    def __str__(self) -> str:
        return f"{self.book}: {self.authority}"


class Document(models.Model):
    """A file in a digital library, with a librarian's metadata and what was extracted from it."""

    collection = models.ForeignKey(Collection, models.CASCADE, related_name="documents")
    title = models.TextField(blank=True)
    creator = models.TextField(blank=True)
    extracted = models.JSONField(default=dict, blank=True)
    file = models.FileField(upload_to="documents", blank=True)
    resource_url = models.URLField(blank=True, help_text="Harvesters get this link, if it is set.")
    oai_datestamp = models.DateField("OAI datestamp", null=True, blank=True)
    updated_at = models.DateTimeField(auto_now=True)

    def __str__(self) -> str:
        return self.title or f"Document {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("document", args=[self.pk])

    def get_file_url(self) -> str | None:
        name = self.file.name.rpartition("/")[2] if self.file else ""
        return reverse("document-file", args=[self.pk, name]) if name else None


class Report(Document):
    """A document in the collection "reports"."""

    class Meta:
        proxy = True
