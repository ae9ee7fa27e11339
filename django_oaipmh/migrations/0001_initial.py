import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import django_oaipmh.models.base


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Alarm",
            fields=[
                ("name", models.CharField(max_length=10, primary_key=True, serialize=False)),
                ("due", models.BigIntegerField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Change",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("topic", models.TextField()),
                ("value", models.TextField()),
                ("noticed", models.BigIntegerField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Lease",
            fields=[
                ("id", models.UUIDField(primary_key=True, serialize=False)),
                ("repository", models.IntegerField(db_index=True)),
                ("shards", models.JSONField()),
                ("expires", models.BigIntegerField()),
                ("seconds", models.IntegerField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="RepositorySettings",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "repository",
                    django_oaipmh.models.base.ExactCharField(
                        max_length=200, unique=True, verbose_name="repository"
                    ),
                ),
                ("values", models.JSONField(default=dict)),
            ],
            options={
                "verbose_name": "repository settings",
                "verbose_name_plural": "repository settings",
                "default_permissions": ("view", "change"),
            },
        ),
        migrations.CreateModel(
            name="RepositoryState",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                (
                    "slug",
                    django_oaipmh.models.base.ExactCharField(
                        max_length=200, unique=True, verbose_name="repository"
                    ),
                ),
                ("tenant", models.TextField(default="")),
                ("domain", models.CharField(max_length=255)),
                ("floor", models.BigIntegerField(default=0)),
                ("sequence", models.BigIntegerField(default=0)),
                ("earliest", models.BigIntegerField(null=True)),
                ("revision", models.BigIntegerField(default=0)),
                ("curated", models.BooleanField(default=False)),
                ("loaded", models.JSONField(default=dict)),
            ],
            options={
                "verbose_name": "repository",
                "verbose_name_plural": "repositories",
                "default_permissions": ("view", "change"),
            },
        ),
        migrations.CreateModel(
            name="AccessKey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "repository",
                    django_oaipmh.models.base.ExactCharField(
                        max_length=200, verbose_name="repository"
                    ),
                ),
                (
                    "name",
                    django_oaipmh.models.base.ExactCharField(max_length=200, verbose_name="name"),
                ),
                ("digest", models.CharField(editable=False, max_length=64, unique=True)),
                ("sets", models.JSONField(blank=True, default=list, verbose_name="sets")),
                (
                    "statistics",
                    models.BooleanField(default=False, verbose_name="may read statistics"),
                ),
                (
                    "created",
                    models.DateTimeField(
                        default=django.utils.timezone.now, editable=False, verbose_name="created"
                    ),
                ),
                ("expires", models.DateTimeField(blank=True, null=True, verbose_name="expires")),
                (
                    "revoked",
                    models.DateTimeField(
                        blank=True, editable=False, null=True, verbose_name="revoked"
                    ),
                ),
                (
                    "last_used",
                    models.DateTimeField(
                        blank=True, editable=False, null=True, verbose_name="last used"
                    ),
                ),
            ],
            options={
                "verbose_name": "access key",
                "verbose_name_plural": "access keys",
                "constraints": [
                    models.UniqueConstraint(fields=("repository", "name"), name="oaipmh_key_name")
                ],
            },
        ),
        migrations.CreateModel(
            name="Harvest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uuid", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("repository", models.IntegerField()),
                ("counted", models.BooleanField()),
                ("address", models.CharField(max_length=100, verbose_name="address")),
                ("user_agent", models.CharField(max_length=300, verbose_name="user agent")),
                ("key_id", models.BigIntegerField(null=True)),
                ("key_name", models.TextField(verbose_name="access key")),
                ("key_sets", models.JSONField(default=list)),
                ("verb", models.CharField(max_length=20, verbose_name="verb")),
                ("prefix", models.TextField(verbose_name="format")),
                ("set_spec", models.TextField(verbose_name="set")),
                ("range_start", models.BigIntegerField(null=True, verbose_name="from")),
                ("range_end", models.BigIntegerField(null=True, verbose_name="until")),
                ("deleted_data", models.BooleanField(default=False)),
                ("started", models.BigIntegerField(verbose_name="started")),
                ("last_activity", models.BigIntegerField(verbose_name="last activity")),
                ("first_sequence", models.BigIntegerField(default=0)),
                ("last_sequence", models.BigIntegerField(default=0)),
                ("expires", models.BigIntegerField()),
                ("finished", models.BooleanField(default=False, verbose_name="finished")),
                ("list_size", models.BigIntegerField(default=0)),
                ("pages", models.BigIntegerField(default=0, verbose_name="pages")),
                ("records", models.BigIntegerField(default=0, verbose_name="records")),
                ("deletions", models.BigIntegerField(default=0, verbose_name="deletions")),
                ("log_storage", models.TextField(blank=True)),
                ("log_path", models.TextField(blank=True)),
            ],
            options={
                "verbose_name": "harvest",
                "verbose_name_plural": "harvests",
                "default_permissions": ("view",),
                "indexes": [
                    models.Index(fields=["repository", "last_activity"], name="oaipmh_harvest_time")
                ],
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("repository", models.IntegerField()),
                ("priority", models.SmallIntegerField()),
                ("shard", models.SmallIntegerField()),
                ("adapter", models.IntegerField()),
                ("host_key", models.TextField()),
                ("happened", models.BigIntegerField()),
                ("resend", models.BooleanField(default=False)),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "indexes": [
                    models.Index(
                        fields=["repository", "priority", "shard", "id"], name="oaipmh_job_order"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Listing",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("repository", models.IntegerField()),
                ("prefix", models.TextField()),
                ("spec", django_oaipmh.models.base.ExactCharField(max_length=500)),
                ("departed", models.BooleanField()),
                ("live", models.BigIntegerField()),
                ("deleted", models.BigIntegerField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "indexes": [
                    models.Index(fields=["repository", "spec"], name="oaipmh_listing_spec")
                ],
            },
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "record",
                        "listing",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("record", models.BigIntegerField()),
                ("listing", models.BigIntegerField()),
                ("datestamp", models.BigIntegerField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "indexes": [
                    models.Index(
                        fields=["listing", "datestamp", "record"], name="oaipmh_member_order"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Omission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("repository", models.IntegerField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("failed", "could not be rendered"),
                            ("refused", "could not be saved"),
                            ("skipped", "lacks the format"),
                            ("suppressed", "is suppressed"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("listing", models.BigIntegerField()),
                ("prefix", models.TextField(verbose_name="format")),
                ("adapter", models.IntegerField()),
                ("host_key", models.TextField()),
                ("key_hash", models.BigIntegerField(db_index=True)),
                ("identifier", models.TextField(verbose_name="identifier")),
                ("sets", models.TextField()),
                ("message", models.TextField(verbose_name="cause")),
                ("attempts", models.IntegerField(default=1, verbose_name="attempts")),
                ("datestamp", models.BigIntegerField()),
                ("since", models.BigIntegerField(verbose_name="since")),
                ("ended", models.BigIntegerField(null=True)),
                ("opened", models.BigIntegerField()),
                ("closed", models.BigIntegerField(null=True)),
            ],
            options={
                "verbose_name": "failure",
                "verbose_name_plural": "failures",
                "default_permissions": ("view", "change"),
                "indexes": [
                    models.Index(
                        fields=["listing", "kind", "datestamp"], name="oaipmh_omission_list"
                    ),
                    models.Index(
                        fields=["repository", "ended", "kind"], name="oaipmh_omission_open"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Record",
            fields=[
                ("id", models.BigAutoField(primary_key=True, serialize=False)),
                ("listing", models.BigIntegerField()),
                ("datestamp", models.BigIntegerField(verbose_name="datestamp")),
                ("identifier_hash", models.BigIntegerField(db_index=True)),
                ("key_hash", models.BigIntegerField(db_index=True)),
                ("adapter", models.IntegerField()),
                ("deleted", models.BooleanField(verbose_name="deleted")),
                ("digest", models.BigIntegerField()),
                ("size", models.IntegerField()),
                ("prefix", models.TextField(verbose_name="format")),
                ("identifier", models.TextField(verbose_name="identifier")),
                ("host_key", models.TextField()),
                ("sets", models.TextField(verbose_name="sets")),
                ("departures", models.TextField()),
                ("xml", models.BinaryField()),
            ],
            options={
                "verbose_name": "record",
                "verbose_name_plural": "records",
                "default_permissions": ("view", "change"),
                "indexes": [
                    models.Index(fields=["listing", "datestamp", "id"], name="oaipmh_record_order")
                ],
            },
        ),
        migrations.CreateModel(
            name="Reminder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("repository", models.IntegerField()),
                ("due", models.BigIntegerField()),
                ("priority", models.SmallIntegerField()),
                ("adapter", models.IntegerField()),
                ("host_key", models.TextField()),
                ("key_hash", models.BigIntegerField(db_index=True)),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "indexes": [models.Index(fields=["repository", "due"], name="oaipmh_reminder_due")],
            },
        ),
        migrations.CreateModel(
            name="ResumptionToken",
            fields=[
                ("token", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("expires", models.BigIntegerField(db_index=True)),
                ("datestamp", models.BigIntegerField()),
                ("record", models.BigIntegerField()),
                ("ahead", models.TextField()),
                ("pages", models.BigIntegerField()),
                ("records", models.BigIntegerField()),
                ("deletions", models.BigIntegerField()),
                (
                    "harvest",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tokens",
                        to="django_oaipmh.harvest",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Set",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "spec",
                    django_oaipmh.models.base.ExactCharField(
                        max_length=500, verbose_name="setSpec"
                    ),
                ),
                ("name", models.TextField(blank=True, verbose_name="name")),
                (
                    "description",
                    models.JSONField(blank=True, default=dict, verbose_name="description"),
                ),
                ("adapter_name", models.TextField(editable=False)),
                ("adapter_description", models.JSONField(default=dict, editable=False)),
                ("made_in_admin", models.BooleanField(default=False, editable=False)),
                ("listed", models.BooleanField(default=True, verbose_name="listed")),
                (
                    "exposure",
                    models.CharField(
                        choices=[
                            ("default", "As the repository's default"),
                            ("served", "Served"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="default",
                        max_length=10,
                        verbose_name="records",
                    ),
                ),
                (
                    "report_departures",
                    models.BooleanField(default=False, verbose_name="report departures"),
                ),
                (
                    "match",
                    models.CharField(
                        choices=[("all", "all rules"), ("any", "any rule")],
                        default="all",
                        max_length=3,
                        verbose_name="match",
                    ),
                ),
                (
                    "members",
                    models.ManyToManyField(
                        blank=True,
                        related_name="supersets",
                        to="django_oaipmh.set",
                        verbose_name="members",
                    ),
                ),
                (
                    "repository",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sets",
                        to="django_oaipmh.repositorystate",
                        verbose_name="repository",
                    ),
                ),
            ],
            options={
                "verbose_name": "set",
                "verbose_name_plural": "sets",
            },
        ),
        migrations.CreateModel(
            name="Rule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("label", models.CharField(max_length=200)),
                ("path", models.CharField(max_length=255, verbose_name="field")),
                ("operator", models.CharField(max_length=20, verbose_name="operator")),
                ("value", models.TextField(blank=True, verbose_name="value")),
                (
                    "set",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="rules",
                        to="django_oaipmh.set",
                    ),
                ),
            ],
            options={
                "verbose_name": "rule",
                "verbose_name_plural": "rules",
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Pick",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("adapter", models.IntegerField()),
                ("host_key", models.TextField()),
                ("key_hash", models.BigIntegerField()),
                (
                    "set",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="picks",
                        to="django_oaipmh.set",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Walk",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("repository", models.IntegerField()),
                ("priority", models.SmallIntegerField()),
                ("adapter", models.IntegerField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("expand", "from changed rows to their dependants"),
                            ("host", "over the host's objects"),
                            ("gone", "over the ledger, for objects that have left"),
                            ("restamp", "over the ledger, to send everything again"),
                            ("retire", "over the ledger, to delete a vanished adapter's records"),
                        ],
                        max_length=10,
                    ),
                ),
                ("arguments", models.JSONField(default=dict)),
                ("position", models.JSONField(default=dict)),
                ("steps", models.BigIntegerField(default=0)),
                ("happened", models.BigIntegerField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "indexes": [
                    models.Index(fields=["repository", "priority", "id"], name="oaipmh_walk_order")
                ],
            },
        ),
        migrations.CreateModel(
            name="AdapterState",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                ("label", models.CharField(max_length=200)),
                ("version", models.BigIntegerField()),
                ("fingerprint", models.BigIntegerField()),
                ("source", models.BigIntegerField(default=0)),
                ("formats", models.JSONField(default=dict)),
                ("topics", models.JSONField(default=dict)),
                ("held", models.BigIntegerField(default=0)),
                ("retired", models.BooleanField(default=False)),
                (
                    "repository",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="adapters",
                        to="django_oaipmh.repositorystate",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("repository", "label"), name="oaipmh_adapter_label"
                    )
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="set",
            constraint=models.UniqueConstraint(
                fields=("repository", "spec"), name="oaipmh_set_spec"
            ),
        ),
        migrations.AddConstraint(
            model_name="pick",
            constraint=models.UniqueConstraint(fields=("key_hash", "set"), name="oaipmh_pick_key"),
        ),
    ]
