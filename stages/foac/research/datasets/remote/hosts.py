"""Asking ModelScope and Zenodo which files a dataset has."""

from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from foac.audio.folders import AUDIO_SUFFIXES
from foac.core.errors import FoacError
from foac.research.datasets.remote.archives import SUFFIXES
from foac.research.datasets.remote.client import Client, Refused, Remote

_PAGE_SIZE = 200
_DATA_SUFFIXES = (*SUFFIXES, *AUDIO_SUFFIXES)
Lister = Callable[[Client, str], list[Remote]]


def list_files(lister: Lister, client: Client, url: str) -> list[Remote]:
    remotes, cause = _ask(lister, client, url.rstrip("/"))
    if cause:
        raise FoacError(
            f"can't list the files of {url}: {cause}.\nFetch the dataset by hand, and put its "
            f"archives or files in {client.store / 'by_hand'}, or name them in its `download.local`"
        )
    return remotes


def _ask(lister: Lister, client: Client, url: str) -> tuple[list[Remote], str]:
    """The files, or else why they could not be listed."""
    try:
        return lister(client, url), ""
    except Refused as error:
        return [], str(error)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        return [], f"its answer has an unknown form ({error!r})"


def modelscope(client: Client, url: str) -> list[Remote]:
    """`url` ends in /api/v1/datasets/OWNER/NAME.

    A dataset's files are in its repository or, if it is an old one, in object storage.
    """
    tracked, repository_cause = _ask(_repository, client, url)
    stored, storage_cause = _ask(object_storage, client, url)
    remotes = {remote.name: remote for remote in [*stored, *tracked]}  # the latter have checksums
    causes = [repository_cause, storage_cause and f"in its object storage, {storage_cause}"]
    if any(causes) and not any(name.lower().endswith(_DATA_SUFFIXES) for name in remotes):
        raise Refused("; and ".join(filter(None, causes)))
    return list(remotes.values())


def object_storage(client: Client, url: str) -> list[Remote]:
    """All in one answer, with signed addresses and no checksums."""
    entries = client.get_json(
        f"{url}/oss/tree/", MaxLimit=-1, Revision="master", Recursive="True", FilterDir="True"
    )["Data"]
    return [
        Remote(entry["Url"], f"modelscope/{_inside(key)}", None, entry.get("Size") or None, url)
        for entry in entries or []
        if not (key := entry.get("Key") or entry["Path"]).endswith("/")
    ]


def _repository(client: Client, url: str) -> list[Remote]:
    try:
        entries = _tree(client, url)
    except Refused as by_name:  # older servers list by the dataset's number
        try:
            number = client.get_json(url)["Data"]["Id"]
            entries = _tree(client, f"{url.rsplit('/', 2)[0]}/{number}")
        except Refused as by_number:
            raise Refused(f"{by_name}; and when asked by number, {by_number}") from None
    return [
        Remote(
            f"{url}/repo?Revision=master&FilePath={quote(path, safe='')}",
            f"modelscope/{_inside(path)}",
            f"sha256:{entry['Sha256']}" if entry.get("Sha256") else None,
            entry.get("Size") or None,
        )
        for path, entry in entries.items()
        if entry.get("Type") != "tree"
    ]


def _tree(client: Client, url: str) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    page = 0
    while True:
        page += 1
        data = client.get_json(
            f"{url}/repo/tree",
            Revision="master",
            Recursive="True",
            PageNumber=page,
            PageSize=_PAGE_SIZE,
        )["Data"]
        files = (data.get("Files") if isinstance(data, dict) else data) or []
        # A short page may be the host's own cap on the size, so go on until nothing new comes.
        if not (new := {entry["Path"]: entry for entry in files if entry["Path"] not in entries}):
            return entries
        entries |= new


def zenodo(client: Client, url: str) -> list[Remote]:
    """`url` ends in /api/records/NUMBER."""
    return [
        Remote(
            entry["links"]["self"], _inside(entry["key"]), entry.get("checksum"), entry.get("size")
        )
        for entry in client.get_json(url)["files"]
    ]


def _inside(path: str) -> str:
    """A host's path, as one that can't leave the store."""
    parts = PurePosixPath(path.replace("\\", "/").replace(":", "_")).parts
    return "/".join(part for part in parts if part.strip("./"))
