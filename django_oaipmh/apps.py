from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class OAIPMHConfig(AppConfig):
    name = "django_oaipmh"
    verbose_name = _("OAI-PMH")
    default_auto_field = "django.db.models.BigAutoField"
