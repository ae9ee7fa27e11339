from math import ceil

from .. import client
from ..measuring import expect, memory_figures, worker_peak_megabytes


def _serve_all(dataset, server="gunicorn", **env):
    """Harvest from a new worker. Return the number of pages, and the worker's peak memory."""
    with dataset.serve(server, **env) as running:
        done = client.harvest(f"{running.url}/oai/", dataset)
        return done.pages, worker_peak_megabytes(running)


def growth(datasets, options):
    """Peak memory of a worker and of oai_sync at ten times the records."""
    sizes = (options.records, options.records // 10)
    both = [datasets.published(size, loaded_now=True) for size in sizes]
    at, against = f"at {sizes[0]:,} records", f"{sizes[1]:,}"
    yield from memory_figures(f"A worker {at}", *(_serve_all(d)[1] for d in both), against)
    peaks = [dataset.first_load["megabytes"] for dataset in both]
    yield from memory_figures(f"`oai_sync` {at}", *peaks, against)


def streaming(datasets, options):
    """Peak memory for MARC pages of ten times the size, and for no paging, in WSGI and ASGI."""
    dataset = datasets.published(options.marc_records, "marc21")
    for interface, server in {"WSGI": "gunicorn", "ASGI": "uvicorn"}.items():
        _, baseline = _serve_all(dataset, server)
        for size in (options.page_size * 10, None):
            pages, peak = _serve_all(
                dataset, server, OAIPMH_PAGE_SIZE=size, OAIPMH_PAGE_BYTES=2**36
            )
            expect(pages, ceil(dataset.records / (size or dataset.records)), "pages")
            what = f"pages of {size:,}" if size else f"one page of {dataset.records:,}"
            against = f"pages of {options.page_size:,}"
            yield from memory_figures(f"{interface}, {what} MARC records", peak, baseline, against)
