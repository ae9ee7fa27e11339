from django.db import models


class Archive(models.Model):
    slug = models.SlugField()


class Flyer(models.Model):
    archive = models.ForeignKey(Archive, models.CASCADE)
    title = models.TextField()
    shelf = models.TextField()
    xml = models.TextField(blank=True)
    changed = models.DateTimeField()
