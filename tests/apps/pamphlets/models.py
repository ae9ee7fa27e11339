from django.db import models


class Pamphlet(models.Model):
    code = models.CharField(max_length=100, unique=True)
    title = models.TextField()
    public = models.BooleanField(default=True)
    shelves = models.JSONField(default=list)
