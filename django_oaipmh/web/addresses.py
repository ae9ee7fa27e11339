"""Where a request comes from."""

import ipaddress
import re
from collections.abc import Iterable

from django.http import HttpRequest

from django_oaipmh.conf import Network

Address = ipaddress.IPv4Address | ipaddress.IPv6Address

_WITH_PORT = re.compile(r"\[(.+)\](?::\d+)?|([\d.]+):\d+")
_MAPPED = ipaddress.IPv6Network("::ffff:0:0/96")
_LOOPBACK = ipaddress.IPv4Address("127.0.0.1")


def client_address(request: HttpRequest, proxies: tuple[Network, ...]) -> Address | None:
    """Return the nearest address that is no trusted proxy; None where it cannot be known."""
    peer = request.META.get("REMOTE_ADDR")
    address = _parse(peer or "")
    # A peer on a Unix socket has no address. It is on this machine, so it is trusted as such.
    if not within(address if peer else _LOOPBACK, proxies):
        return address
    # Each proxy appends its peer, so all that is left of an untrusted address may be forged.
    forwarded = request.headers.get("X-Forwarded-For", "")
    for hop in reversed(forwarded.split(",") if forwarded.strip() else []):
        address = _parse(hop)
        if not within(address, proxies):
            break
    return address


def within(address: Address | None, networks: Iterable[Network]) -> bool:
    return address is not None and any(address in _unmapped(network) for network in networks)


def _parse(text: str) -> Address | None:
    text = text.strip()
    if match := _WITH_PORT.fullmatch(text):
        text = match[1] or match[2]
    try:
        address = ipaddress.ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _unmapped(network: Network) -> Network:
    if isinstance(network, ipaddress.IPv6Network) and network.subnet_of(_MAPPED):
        first = int(network.network_address) & 0xFFFFFFFF
        return ipaddress.IPv4Network((first, network.prefixlen - _MAPPED.prefixlen))
    return network
