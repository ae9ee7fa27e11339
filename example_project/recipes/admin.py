from django.conf import settings
from django.contrib import admin

from .models import Document, Film, Heading, Library, Ownership, Stream, StreamRecord

if settings.RECIPES:
    admin.site.register([Document, Film, Library, Stream])
    admin.site.register(Heading, raw_id_fields=["book", "authority"])
    admin.site.register(Ownership, raw_id_fields=["book"])
    admin.site.register(StreamRecord, list_filter=["stream"], search_fields=["control_number"])
