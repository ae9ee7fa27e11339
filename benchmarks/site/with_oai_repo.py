"""oai-repo over the same models, through its bulk methods."""

import oai_repo
from django.conf import settings
from django.http import HttpResponse

from . import rivals


class Data(oai_repo.DataInterface):
    limit = settings.RIVAL_PAGE_SIZE

    def get_identify(self):
        return oai_repo.Identify(
            repository_name="Benchmark",
            base_url="http://example.org/oai-repo/",
            admin_email=["oai@example.org"],
            earliest_datestamp="2000-01-01T00:00:00Z",
            deleted_record="no",
            granularity="YYYY-MM-DDThh:mm:ssZ",
        )

    def get_metadata_formats(self, identifier=None):
        return [oai_repo.MetadataFormat(prefix) for prefix in ("oai_dc", "marc21")]

    def list_identifiers(self, prefix, filter_from, filter_until, filter_set, cursor):
        objects = rivals.public_objects(prefix)
        page = objects[cursor : cursor + self.limit]
        # Kept for the calls that follow in this request, so that the page is loaded once.
        self.page = {rivals.identifier(obj, obj.pk): obj for obj in page}
        return list(self.page), objects.count(), None

    def get_records_metadata(self, identifiers, metadataprefix):
        return [rivals.metadata(self.page[name]) for name in identifiers]

    def get_records_header(self, identifiers):
        return [
            oai_repo.RecordHeader(name, self.page[name].updated_at, rivals.sets(self.page[name]))
            for name in identifiers
        ]

    def get_records_abouts(self, identifiers):
        return [[] for _ in identifiers]


def view(request):
    response = oai_repo.OAIRepository(Data()).process(request.GET.dict())
    return HttpResponse(bytes(response), rivals.XML)
