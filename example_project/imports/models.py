from django.db import models


class ImportedRecord(models.Model):
    # A digest of the next two, since an identifier can be too long for a unique index.
    key = models.CharField(max_length=32, primary_key=True)
    base_url = models.TextField()
    identifier = models.TextField()
    datestamp = models.TextField()
    metadata = models.TextField()
    provenance = models.TextField()

    def __str__(self) -> str:
        return self.identifier
