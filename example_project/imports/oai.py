from django.db.models import Value

from django_oaipmh import Adapter, register
from django_oaipmh.formats import DublinCore

from .models import ImportedRecord


@register(ImportedRecord)
class ImportedRecordAdapter(Adapter):
    sets = [Value("imported")]
    formats = [DublinCore("metadata", about="provenance")]

    def local_identifier(self, obj):
        return f"imported/{obj.key}"
