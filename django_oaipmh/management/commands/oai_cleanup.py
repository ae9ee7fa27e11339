from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from django_oaipmh.management.selection import add_repository_option, chosen_repositories
from django_oaipmh.operations import cleanup
from django_oaipmh.publishing.setup import Setup


class Command(BaseCommand):
    help = "Remove expired tokens, old harvests and logs, and tombstones that need not be kept."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_repository_option(parser)

    def handle(self, **options: Any) -> None:
        repositories = chosen_repositories(options["repository"])
        removed = cleanup.clean_shared_tables()
        for setup in map(Setup, repositories):
            if setup.id:
                removed += cleanup.clean_repository(setup)
        if options["verbosity"]:
            counts = ", ".join(f"{kind}: {count:,}" for kind, count in removed.items())
            self.stdout.write(f"Removed {counts}." if counts else "Nothing to remove.")
