"""Downloads that resume, retry and verify. A file has its name only once it is whole."""

import json
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import requests

from foac.core.errors import FoacError
from foac.core.progress import progress, warn
from foac.core.storage.files import fingerprint, write_text
from foac.research.datasets.remote.checks import mismatch, require_space
from foac.research.datasets.source import Network

T = TypeVar("T")
_CHUNK_BYTES = 1 << 16
_LONGEST_WAIT_S = 300
_NETWORK_FAULTS = (
    requests.ConnectionError,
    requests.Timeout,
    requests.exceptions.ChunkedEncodingError,
)


@dataclass(frozen=True)
class Remote:
    url: str
    name: str  # its path in the store
    checksum: str | None = None
    size: int | None = None  # exact, if the host states it
    signed_by: str | None = None  # if `url` expires, the dataset whose listing gives a new one


class Refused(FoacError):
    """The host's answer is of no use, and asking again won't change it."""


class Forbidden(Refused):
    """HTTP 403, which is also what a signed address gives once it has expired."""


class _Transient(Exception):
    def __init__(self, cause: str, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class Client:
    def __init__(self, store: Path, network: Network) -> None:
        self.store, self.network = store, network
        self._answered: set[str] = set()
        self.session = requests.Session()
        self.session.headers["Accept-Encoding"] = "identity"  # so that byte ranges count file bytes
        self.session.headers["User-Agent"] = _user_agent()  # Zenodo has refused that of requests

    def is_copy(self, path: Path, remote: Remote) -> bool:
        return not mismatch(path, remote.checksum, remote.size, self.store / ".hashes")

    def verify(self, path: Path, remote: Remote) -> Path:
        """Check a copy that is already on disk. It may be the user's, so it is never removed."""
        if problem := mismatch(path, remote.checksum, remote.size, self.store / ".hashes"):
            raise FoacError(
                f"{path}: {problem}. Replace it with a copy of {remote.url}, remove it, "
                "or correct the checksum in params.yaml"
            )
        return path

    def fetch(self, remote: Remote) -> Path:
        target = self.store / remote.name
        if target.exists():
            return self.verify(target, remote)
        target.parent.mkdir(parents=True, exist_ok=True)
        # Named for what it must become, so bytes of another file are never continued.
        address = remote.url.partition("?")[0] if remote.signed_by else remote.url
        partial = target.with_name(
            f".{target.name}.{fingerprint(remote.checksum or address)}.partial"
        )
        try:
            self._retry(remote.url, lambda: self._continue(remote, partial), partial)
            problem = _disguised_error(partial)
            problem = problem or mismatch(
                partial, remote.checksum, remote.size, self.store / ".hashes"
            )
            if problem:
                partial.replace(kept := target.with_name(f".{target.name}.rejected"))
                raise Refused(f"{problem} (what came is kept as {kept})")
        except Refused as error:
            raise type(error)(
                f"can't download {remote.url}: {error}.\n"
                f"Run again to retry, or fetch it by hand and save it as {target}"
            ) from None
        partial.replace(target)
        partial.with_suffix(".tag").unlink(missing_ok=True)
        return target

    def get_json(self, url: str, **query: str | int) -> Any:
        """Once an address has answered, a 403 from it is retried: ModelScope sends stray ones."""

        def attempt() -> Any:
            try:
                with self._get(url, params=query) as response:
                    return _json_of(response)
            except Forbidden as error:
                raise _Transient(str(error)) if url in self._answered else error from None

        body = self._retry(url, attempt)
        self._answered.add(url)
        return body

    def _retry(self, url: str, attempt: Callable[[], T], partial: Path | None = None) -> T:
        failures, most_bytes = 0, 0
        while True:
            try:
                return attempt()
            except _Transient as error:
                cause, wait_s = str(error), error.wait_s
            except _NETWORK_FAULTS as error:
                cause, wait_s = f"the connection failed ({type(error).__name__})", 0
            except requests.RequestException as error:
                raise Refused(str(error)) from None
            if partial and partial.exists() and partial.stat().st_size > most_bytes:
                failures, most_bytes = 0, partial.stat().st_size  # progress earns new tries
            failures += 1
            if failures > self.network.retries:
                raise Refused(f"{cause}, after {failures} tries")
            wait_s = min(max(wait_s, self.network.backoff_s * 2 ** (failures - 1)), _LONGEST_WAIT_S)
            warn(f"{url}: {cause}; trying again in {wait_s:g} s")
            time.sleep(wait_s)

    def _get(self, url: str, **options: Any) -> requests.Response:
        response = self.session.get(url, timeout=self.network.timeout_s, **options)
        status = response.status_code
        if status < 400 or (status == 416 and "Range" in response.request.headers):
            return response
        response.close()
        cause = f"HTTP {status} {response.reason}"
        if status in (408, 429) or status >= 500:
            after = response.headers.get("Retry-After", "")
            raise _Transient(cause, float(after) if after.isdigit() else 0)
        raise (Forbidden if status == 403 else Refused)(cause)

    def _continue(self, remote: Remote, partial: Path) -> None:
        have = partial.stat().st_size if partial.exists() else 0
        tag = partial.with_suffix(".tag")  # the version of the file that those bytes are from
        headers = {"Range": f"bytes={have}-"} if have else {}
        if have and tag.exists() and (version := tag.read_text(encoding="utf-8")):
            headers["If-Range"] = version
        with self._get(remote.url, headers=headers, stream=True) as response:
            span = response.headers.get("Content-Range", "")
            if response.status_code == 416 and span == f"bytes */{have}":
                return
            resumed = re.fullmatch(rf"bytes {have}-\d+/(\d+|\*)", span)
            if response.status_code == 416 or (response.status_code == 206 and not resumed):
                partial.unlink(missing_ok=True)
                raise _Transient("the host can't continue where the download stopped")
            if response.headers.get("Content-Type", "").startswith("text/html"):
                raise Refused("the host sent a web page, not the file; it may want a login")
            length = response.headers.get("Content-Length", "")
            if response.status_code == 206 and resumed:
                total = int(resumed[1]) if resumed[1] != "*" else remote.size
            else:  # the whole file comes, whatever was asked for
                plain = length.isdigit() and "Content-Encoding" not in response.headers
                have, total = 0, int(length) if plain else remote.size
                etag = response.headers.get("ETag", "")
                write_text(tag, "" if etag.startswith("W/") else etag)
            require_space(self.store, (total or have) - have, remote.name)
            bar = progress(None, remote.name, total=total, initial=have, unit="B", unit_scale=True)
            with bar, partial.open("ab" if have else "wb") as file:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    bar.update(file.write(chunk))
        if total is not None and partial.stat().st_size < total and not _disguised_error(partial):
            raise _Transient("the connection closed early")


def _user_agent() -> str:
    try:
        return f"foac/{metadata.version('foac')}"
    except metadata.PackageNotFoundError:  # a project's copy, run with only the dependencies
        return "foac/0"


def _json_of(response: requests.Response) -> Any:
    try:
        body = response.json()
    except ValueError:
        raise Refused("the answer is not JSON; it may be a web page") from None
    if problem := _error_in(body):
        raise (Forbidden if body["Code"] == 403 else Refused)(problem)
    return body


def _error_in(body: Any) -> str | None:
    """ModelScope reports errors in the body, whatever the status."""
    if isinstance(body, dict) and body.get("Code", 200) != 200:
        return f"the host answered with error {body['Code']}: {body.get('Message', 'no message')}"
    return None


def _disguised_error(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(10_000).removeprefix(b"\xef\xbb\xbf").lstrip()
    if start[:20].lower().startswith((b"<!doctype html", b"<html")):
        return "the host sent a web page, not the file; it may want a login"
    try:
        return _error_in(json.loads(start))
    except ValueError:
        return None
