from django.urls import path

from . import views

app_name = "catalogue"
urlpatterns = [
    path("", views.home, name="home"),
    path("search/", views.search, name="search"),
    path("collections/<slug:slug>/", views.collection, name="collection"),
    path("artworks/<slug:accession_number>/", views.artwork, name="artwork"),
    path("books/<uuid:uuid>/", views.book, name="book"),
]
