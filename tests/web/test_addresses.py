import pytest
from django.test import RequestFactory

from django_oaipmh.conf import Config
from django_oaipmh.web import access
from django_oaipmh.web.refusal import Refusal


def admit(peer, forwarded=None, **settings):
    headers = {} if forwarded is None else {"X-Forwarded-For": forwarded}
    request = RequestFactory().get("/", REMOTE_ADDR=peer, headers=headers)
    return access.admit(request, "web", Config(settings), None)


@pytest.mark.parametrize(
    ("allowed", "inside", "outside"),
    [
        ("192.0.2.7", "192.0.2.7", "192.0.2.8"),
        ("192.0.2.0/24", "::ffff:192.0.2.200", "::ffff:198.51.100.1"),
        ("::ffff:192.0.2.0/120", "192.0.2.200", "198.51.100.1"),
        ("2001:db8::/48", "2001:DB8:0::1", "2001:db8:1::1"),
        ("fe80::1", "fe80::1%eth0", "fe80::2%eth0"),
        ("::/0", "2001:db8::1", "192.0.2.1"),
        ("0.0.0.0/0", "192.0.2.1", "nonsense"),
        ("127.0.0.1", "127.0.0.1", ""),
    ],
)
def test_allowed_ips_admit_their_addresses_and_no_other(allowed, inside, outside):
    assert admit(inside, ALLOWED_IPS=[allowed]).address
    with pytest.raises(Refusal) as refusal:
        admit(outside, ALLOWED_IPS=[allowed])
    assert refusal.value.status == 403


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("198.51.100.1", "192.0.2.7", "198.51.100.1"),
        ("10.0.0.1", "192.0.2.7", "192.0.2.7"),
        ("::ffff:10.0.0.1", "192.0.2.7", "192.0.2.7"),
        ("10.0.0.1", "192.0.2.7, 198.51.100.1", "198.51.100.1"),
        ("10.0.0.1", "nonsense,192.0.2.7 , 10.0.0.2", "192.0.2.7"),
        ("10.0.0.1", "192.0.2.7:4711", "192.0.2.7"),
        ("10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"),
        ("10.0.0.1", "192.0.2.7, unknown", "None"),
        ("10.0.0.1", "192.0.2.7,", "None"),
        ("10.0.0.1", "10.0.0.9", "10.0.0.9"),
        ("10.0.0.1", None, "10.0.0.1"),
        ("", "192.0.2.7", "None"),
    ],
)
def test_x_forwarded_for_counts_only_through_trusted_proxies(peer, forwarded, client):
    assert str(admit(peer, forwarded, TRUSTED_PROXIES=["10.0.0.0/24"]).address) == client


def test_no_proxy_is_trusted_by_default():
    assert str(admit("127.0.0.1", "192.0.2.7").address) == "127.0.0.1"


def test_a_proxy_on_a_unix_socket_is_trusted_as_loopback():
    assert str(admit("", "192.0.2.7", TRUSTED_PROXIES=["127.0.0.1"]).address) == "192.0.2.7"
