"""How many records a change of sets would withdraw, without reading the ledger's records."""

from collections.abc import Collection

from django.db.models import Q

from django_oaipmh.models import Listing, Pick, Set
from django_oaipmh.publishing import jobs
from django_oaipmh.publishing.binding import Binding
from django_oaipmh.publishing.curation import Curation
from django_oaipmh.publishing.setup import Setup
from django_oaipmh.tracking.steps import all_rows

from .confirming import leaving


def list_sizes(setup: Setup, specs: Collection[str], column: str = "live") -> dict[str, int]:
    """Give the size of sets in their fullest format. The setSpec "" is the whole repository."""
    rows = Listing.objects.filter(repository=setup.id, departed=False, spec__in=specs)
    return {**dict.fromkeys(specs, 0), **dict(rows.order_by(column).values_list("spec", column))}


def count_public(binding: Binding, condition: Q) -> int:
    with binding.environment():
        public = binding.public().order_by().prefetch_related(None)
        rows = all_rows(binding.model).filter(condition)
        if binding.key.is_single:
            return rows.filter(pk__in=public.values("pk")).count()
        return public.filter(condition).values(*binding.key.names).distinct().count()


def _most_in(setup: Setup, curation: Curation, spec: str) -> int:
    """Give an upper bound that holds even while earlier changes wait to be published."""
    given, curated = curation.parts([spec])
    sizes = list_sizes(setup, ["", *given])
    picked = Pick.objects.filter(set__in=curated).values("key_hash").distinct().count()
    most = picked + sum(sizes[each] for each in given)
    for binding in setup.all_bindings:
        rules = curation.conditions(binding)
        tests = [test for s in curated.values() if s in rules and (test := rules[s].certain)]
        most += count_public(binding, Q(*tests, _connector=Q.OR)) if tests else 0
    return min(most, sizes[""])


def _filling(curation: Curation, spec: str) -> set[tuple[str, ...]]:
    own = {each for each in curation.definitions if each[0] == spec}
    return own | {link for link in curation.links if link[1] == spec}


def may_withdraw(setup: Setup, spec: str, before: Curation, after: Curation) -> bool:
    """Tell, without a query, whether a change of one set may take records off the endpoint."""
    is_refilled = _filling(before, spec) != _filling(after, spec)
    if after.withdraws(spec):
        return is_refilled or not before.withdraws(spec)
    was_served = setup.config.SET_OPT_IN and before.serves(spec) and not before.withdraws(spec)
    return was_served and (is_refilled or not after.serves(spec))


def withdrawal(setup: Setup, spec: str, before: Curation, after: Curation) -> str:
    """Count what a change would withdraw, for which ``may_withdraw`` is true."""
    is_withdrawn = after.withdraws(spec)
    if _filling(before, spec) == _filling(after, spec) and not jobs.has_work(setup.id):
        # Under opt-in, another served set may keep some of them.
        is_exact = is_withdrawn or not after.served
        return leaving(setup.config, list_sizes(setup, [spec])[spec], is_exact=is_exact)
    most = _most_in(setup, after if is_withdrawn else before, spec)
    return leaving(setup.config, most, is_exact=False)


def withdrawal_by_deleting(setup: Setup, row: Set) -> str | None:
    if not (setup.config.SET_OPT_IN and setup.curation.serves(row.spec)):
        return None
    return leaving(setup.config, _most_in(setup, setup.curation, row.spec), is_exact=False)
