"""Containers for ``OAIPMH["DESCRIPTIONS"]``, which Identify sends. Safe to import in settings."""

from collections.abc import Mapping

from django_oaipmh.protocol import markup, names

__all__ = ["friends", "oai_info", "rights"]

_GREENSTONE = "http://www.greenstone.org/namespace/gsdl_oaiinfo/1.0/gsdl_oaiinfo"


def friends(base_url: str, /, *more: str) -> str:
    """Point harvesters to other repositories, by their base URLs."""
    children = [markup.leaf("baseURL", _url(url)) for url in (base_url, *more)]
    root = markup.declarations(f"{markup.OAI}friends/", f"{markup.OAI}friends.xsd")
    return _container("friends", children, root)


def rights(url: str, /, *more: str) -> str:
    """Name the licences under which the repository's metadata may be used, by their URLs."""
    children = [
        _container("rights", [markup.leaf("rightsReference", "", {"ref": _url(each)})], {})
        for each in (url, *more)
    ]
    root = markup.declarations(f"{markup.OAI}rights/", f"{markup.OAI}rightsManifest.xsd")
    root["appliesTo"] = f"{markup.OAI}entity#metadata"
    return _container("rightsManifest", children, root)


def oai_info(pairs: Mapping[str, object] | None = None, /, **more: object) -> str:
    """Give free names and values, as Greenstone's ``oaiInfo`` does."""
    children = [
        markup.leaf("metadata", str(value), {"name": name})
        for name, value in {**(pairs or {}), **more}.items()
    ]
    return _container("gsdl", children, markup.declarations(_GREENSTONE, f"{_GREENSTONE}.xsd"))


def _container(name: str, children: list[str], attributes: dict[str, str]) -> str:
    return markup.Layout(pretty=False).lines(0, markup.branch(name, children, attributes)).decode()


def _url(value: object) -> str:
    if not isinstance(value, str) or not names.is_identifier(value):
        raise ValueError(
            f"{value!r} is not a URL. Give each as an argument of its own, "
            "such as 'https://example.org/oai/'."
        )
    return value
