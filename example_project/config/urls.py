from django.contrib import admin
from django.urls import include, path

from django_oaipmh.urls import without_slash

urlpatterns = [
    path("admin/", admin.site.urls),
    path("oai/", include("django_oaipmh.urls")),
    path("oai", without_slash),  # a redirect would lose a harvester's POST
    path("", include("recipes.urls")),
    path("", include("catalogue.urls")),
]
