"""pyoai over the same models, through its batching server."""

import sys
from datetime import datetime
from types import SimpleNamespace
from urllib.parse import parse_qs

from django.conf import settings
from django.http import HttpResponse

from . import rivals

# pyoai 2.5.0 needs cgi.parse_qs, which Python has removed, and imports pkg_resources, which
# setuptools has removed, for a description that is switched off below.
sys.modules["cgi"] = SimpleNamespace(parse_qs=parse_qs)
sys.modules.setdefault("pkg_resources", SimpleNamespace())

from oaipmh import common, metadata, server  # noqa: E402


class Data:
    def identify(self):
        return common.Identify(
            repositoryName="Benchmark",
            baseURL="http://example.org/pyoai/",
            protocolVersion="2.0",
            adminEmails=["oai@example.org"],
            earliestDatestamp=datetime(2000, 1, 1),
            deletedRecord="no",
            granularity="YYYY-MM-DDThh:mm:ssZ",
            compression=["identity"],
            toolkit_description=False,
        )

    def listRecords(self, metadataPrefix, cursor, batch_size):
        for obj in rivals.public_objects(metadataPrefix)[cursor : cursor + batch_size]:
            name, stamp = rivals.identifier(obj, obj.pk), obj.updated_at.replace(tzinfo=None)
            yield common.Header(None, name, stamp, rivals.sets(obj), False), obj, None


WRITERS = metadata.MetadataRegistry()
for prefix in ("oai_dc", "marc21"):
    WRITERS.registerWriter(prefix, lambda element, obj: element.append(rivals.metadata(obj)))
SERVER = server.BatchingServer(Data(), WRITERS, resumption_batch_size=settings.RIVAL_PAGE_SIZE)


def view(request):
    return HttpResponse(SERVER.handleRequest(request.GET.dict()), rivals.XML)
