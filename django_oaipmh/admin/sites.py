"""Putting the app's pages on a host's own admin site."""

from django.contrib import admin


def add_to_site(site: admin.AdminSite) -> None:
    """Give another admin site the app's pages, as the default site has them now."""
    for model, model_admin in list(admin.site._registry.items()):
        if model._meta.app_label == "django_oaipmh" and not site.is_registered(model):
            site.register(model, type(model_admin))
