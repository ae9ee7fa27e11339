"""The list of sets."""

import logging
from bisect import bisect_left

from django.db.models import Q

from django_oaipmh.models import Listing, Set, sql
from django_oaipmh.protocol.errors import Unavailable
from django_oaipmh.protocol.store import DESCRIPTION_ELEMENTS, Resumption, SetEntry
from django_oaipmh.publishing.sets import described, with_ancestors
from django_oaipmh.publishing.setup import Setup
from django_oaipmh.serving.harvests import Progress
from django_oaipmh.serving.scope import Scope

logger = logging.getLogger("django_oaipmh")


def listed_specs(setup: Setup, scope: Scope) -> list[str]:
    """Give the sets that have records or that a librarian made, with their ancestors."""
    sets = Set.objects.filter(repository_id=setup.id).values_list("spec", flat=True)
    hidden = set(sets.filter(Q(listed=False) | Q(exposure=Set.Exposure.WITHDRAWN)))
    has_records = Q(live__gt=0)
    if setup.config.DELETED_RECORDS != "no":
        has_records |= Q(deleted__gt=0)
    listings = Listing.objects.filter(has_records, repository=setup.id)
    if not setup.config.REPORT_SET_DEPARTURES:
        reporting = sets.filter(report_departures=True)
        listings = listings.filter(Q(departed=False) | Q(spec__in=reporting))
    filled = sets.filter(Q(made_in_admin=True) | Q(spec__in=listings.values("spec")))
    lineages = (with_ancestors.__wrapped__(spec) for spec in filled if scope.may_see(spec))
    return sorted({spec for lineage in lineages if hidden.isdisjoint(lineage) for spec in lineage})


def page_of_sets(
    setup: Setup, scope: Scope, progress: Progress
) -> tuple[list[SetEntry], Resumption | None]:
    specs = listed_specs(setup, scope)
    # If the sets that remained have gone, the last is sent again rather than an empty page.
    start = max(min(bisect_left(specs, progress.ahead), len(specs) - 1), 0)
    stop = start + (setup.config.PAGE_SIZE or len(specs))
    # The ancestor of a key's set is implied by its setSpec, but its name is not.
    visible = filter(scope.may_see, specs[start:stop])
    rows = {
        row.spec: row
        for chunk in sql.chunked(visible, 900)
        for row in Set.objects.filter(repository_id=setup.id, spec__in=chunk)
    }
    _describe(setup, rows)
    entries = [_entry(rows.get(spec) or Set(spec=spec)) for spec in specs[start:stop]]
    if stop >= len(specs):
        return entries, progress.finish(len(entries))
    progress.harvest.list_size = len(specs)
    return entries, progress.pause(len(entries), 0, (0, 0), specs[stop])


def _describe(setup: Setup, rows: dict[str, Set]) -> None:
    """Lay what adapters say now over what their records said when they were published."""
    for binding in setup.all_bindings:
        try:
            with binding.environment(), sql.savepoint():
                found = described(binding.adapter.describe_sets())
        except Exception as error:
            # Harvesters choose a set by its description, so an outdated one is worse than none.
            logger.exception("%s cannot describe its sets.", binding.name)
            raise Unavailable("The sets cannot be read just now.", 60) from error
        for spec in found.keys() & rows.keys():
            name, rows[spec].adapter_description = found[spec]
            rows[spec].adapter_name = name or rows[spec].adapter_name


def _entry(row: Set) -> SetEntry:
    merged = {**row.adapter_description, **{k: v for k, v in row.description.items() if v}}
    description = {name: merged[name] for name in DESCRIPTION_ELEMENTS if name in merged}
    return SetEntry(row.spec, row.title, description)
