"""Having the server write the next page while this one is read."""

import re
from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread

from django_oaipmh.harvester.endpoint import Reply

# Only a token that reads the same in XML as out of it. Any other waits for the parser.
_PLAIN_TOKEN = re.compile(
    rb"<resumptionToken[^<>]*>([!-%'-;=-~]+)</resumptionToken>\s*</List\w+>\s*</OAI-PMH>"
)


class Lookahead:
    """Fetches the pages of one list, each in the background once its token has been seen."""

    def __init__(self, fetch: Callable[[str], Reply], url_of: Callable[[str], str]) -> None:
        self._fetch = fetch
        self._url_of = url_of
        self._pending: dict[str, Future[Reply]] = {}

    def __call__(self, url: str) -> Reply:
        future, self._pending = self._pending.get(url), {}
        reply = future.result() if future else self._fetch(url)
        if reply.status == 200 and (token := _PLAIN_TOKEN.search(reply.body[-4096:])):
            following = self._url_of(token[1].decode())
            self._pending[following] = future = Future()
            # A daemon, so that a page that nobody waits for cannot keep the program alive.
            Thread(target=self._fill, args=(future, following), daemon=True).start()
        return reply

    def _fill(self, future: Future[Reply], url: str) -> None:
        try:
            future.set_result(self._fetch(url))
        except Exception as error:
            future.set_exception(error)
