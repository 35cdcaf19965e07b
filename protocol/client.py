"""A small client for `petrilens serve`. Try `python3 client.py FILE...`."""

from __future__ import annotations

import itertools
import json
import subprocess
import sys
from collections.abc import Iterator
from typing import Any


class PetrilensError(Exception):
    """A request has ended in an error. `code` is one of those in README.md."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Petrilens:
    """A running server. It is given one request at a time."""

    def __init__(self, program: str = "petrilens") -> None:
        self._ids = itertools.count(1)
        self._server = subprocess.Popen(
            [program, "serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )

    def open(self, doc: str, text: str | None = None) -> None:
        """Opens a document or replaces its text. With no text, reads the file."""
        list(self.request("open", doc=doc, text=text))

    def check(self, doc: str, **options: object) -> Iterator[dict[str, Any]]:
        """Yields the result for each property, as it is decided."""
        return self.request("check", doc=doc, **options)

    def request(self, op: str, **fields: object) -> Iterator[dict[str, Any]]:
        """Sends a request now. Its results can be read until the next is sent."""
        assert self._server.stdin
        request_id = next(self._ids)
        line = json.dumps({"id": request_id, "op": op, **fields})
        print(line, file=self._server.stdin, flush=True)
        return self._results(request_id)

    def close(self) -> None:
        """Ends the server, with any check that it is still running."""
        self._server.terminate()
        self._server.communicate()

    def _results(self, request_id: int) -> Iterator[dict[str, Any]]:
        assert self._server.stdout
        for reply in map(json.loads, self._server.stdout):
            if reply["id"] not in (request_id, None):
                continue
            if "error" in reply:
                raise PetrilensError(reply["error"]["code"], reply["error"]["message"])
            if "done" in reply:
                return
            if "result" in reply:
                yield reply["result"]
        raise PetrilensError("internal", "the server has ended")


def main(files: list[str]) -> None:
    server = Petrilens()
    try:
        for file in files:
            server.open(file)
            for result in server.check(file):
                print(json.dumps(result))
    except PetrilensError as error:
        sys.exit(f"error: {error}")
    finally:
        server.close()


if __name__ == "__main__":
    main(sys.argv[1:])
