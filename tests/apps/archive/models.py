"""Relations that the database looks after, or that nothing does."""

from django.db import models

# Before Django 6.1 the actions are in the schema alone, as in a legacy database.
CASCADE = getattr(models, "DB_CASCADE", models.DO_NOTHING)
SET_NULL = getattr(models, "DB_SET_NULL", models.DO_NOTHING)


class Building(models.Model):
    """No adapter reads it, nor its rooms."""


class Room(models.Model):
    building = models.ForeignKey(Building, CASCADE)
    within = models.ForeignKey("self", CASCADE, null=True)


class Donor(models.Model):
    name = models.CharField(max_length=50)
    room = models.ForeignKey(Room, CASCADE, null=True)


class Script(models.Model):
    code = models.CharField(max_length=4, unique=True)
    name = models.CharField(max_length=50)


class Fonds(models.Model):
    name = models.CharField(max_length=50)
    donor = models.ForeignKey(Donor, SET_NULL, null=True)
    script = models.ForeignKey(
        Script, models.DO_NOTHING, null=True, to_field="code", db_constraint=False
    )


class Box(models.Model):
    name = models.CharField(max_length=50)
    fonds = models.ForeignKey(Fonds, CASCADE, related_name="boxes")
    room = models.ForeignKey(Room, CASCADE)


class Term(models.Model):
    name = models.CharField(max_length=50)


class Deed(models.Model):
    name = models.CharField(max_length=50)
    day = models.DateField(null=True)
    terms = models.ManyToManyField(Term, through="Indexing")


class Indexing(models.Model):
    pk = models.CompositePrimaryKey("deed", "term")
    deed = models.ForeignKey(Deed, models.CASCADE)
    term = models.ForeignKey(Term, models.CASCADE)


class Holiday(models.Model):
    """Belongs to the deeds of its day, with no relation to say so."""

    name = models.CharField(max_length=50)
    day = models.DateField()


class Reading(models.Model):
    """Its key has the types whose text differs most between databases."""

    pk = models.CompositePrimaryKey("moment", "day", "amount", "is_final", "span", "address")
    moment = models.DateTimeField()
    day = models.DateField()
    amount = models.DecimalField(max_digits=8, decimal_places=3)
    is_final = models.BooleanField()
    span = models.DurationField()
    address = models.GenericIPAddressField()
    name = models.CharField(max_length=50)
