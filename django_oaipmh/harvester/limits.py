"""The most that is read of one response or document."""

from collections.abc import Iterable, Iterator

from django_oaipmh.harvester.errors import HarvestError

MAX_BYTES = 512 * 2**20
CHUNK = 2**18


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise HarvestError(
            f"The response is too large: over {MAX_BYTES // 2**20} MB after decompression."
        )


def limited(chunks: Iterable[bytes]) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        check_size(size := size + len(chunk))
        yield chunk
