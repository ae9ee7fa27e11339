"""Harvesters' credentials."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from .base import SLUG_LENGTH, ExactCharField, Table


class AccessKey(Table):
    repository = ExactCharField(_("repository"), max_length=SLUG_LENGTH)
    name = ExactCharField(_("name"), max_length=200)
    # SHA-256 of the key, in hexadecimal. The key itself is never stored.
    digest = models.CharField(max_length=64, unique=True, editable=False)
    # The setSpecs that the key may see; empty for all.
    sets = models.JSONField(_("sets"), default=list, blank=True)
    statistics = models.BooleanField(_("may read statistics"), default=False)
    created = models.DateTimeField(_("created"), default=timezone.now, editable=False)
    expires = models.DateTimeField(_("expires"), null=True, blank=True)
    revoked = models.DateTimeField(_("revoked"), null=True, blank=True, editable=False)
    last_used = models.DateTimeField(_("last used"), null=True, blank=True, editable=False)

    class Meta:
        verbose_name = _("access key")
        verbose_name_plural = _("access keys")
        constraints = [
            models.UniqueConstraint(fields=["repository", "name"], name="oaipmh_key_name")
        ]

    def __str__(self) -> str:
        return self.name
