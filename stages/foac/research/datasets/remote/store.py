"""A dataset's folder of downloads, and finding the wanted audio files in it or in the user's."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath

from filelock import FileLock

from foac.audio.folders import files_under
from foac.core.progress import progress
from foac.core.storage.files import fingerprint, read_json, write_json
from foac.research.datasets.remote import hosts
from foac.research.datasets.remote.archives import Wanted, is_archive, unpack
from foac.research.datasets.remote.client import Client, Forbidden, Remote
from foac.research.datasets.source import DownloadJob

Found = dict[str, Path]  # files, by the names that their dataset wants them under


@dataclass(frozen=True)
class Need:
    """The audio files that a dataset is made from."""

    wanted: Wanted
    names: set[str]  # what `wanted` was made from: if they change, archives are unpacked again
    complete: Callable[[Found], bool]
    clips: int


class Store:
    def __init__(self, job: DownloadJob) -> None:
        self.folder = job.store
        self.by_hand = job.store / "by_hand"
        self.client = Client(job.store, job.network)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.lock = FileLock(job.store / ".lock")  # queued experiments share the folder
        self._renewed: dict[str, Remote] = {}  # by name, with addresses that were signed anew

    def search(self, files: list[Path], need: Need, known: list[Remote]) -> Found:
        """Among the user's files and archives. One with a known name must have its checksum."""
        remotes = {remote.name: remote for remote in known}
        found: Found = {}
        for file in files:
            if is_archive(file.name):
                stat = file.stat()
                folder = self._unpacked(
                    file.name, need, [str(file), stat.st_size, stat.st_mtime_ns]
                )
                if not folder.exists():
                    if file.name in remotes:
                        self.client.verify(file, remotes[file.name])
                    unpack(file, need.wanted, folder)
                found |= _contents(folder)
            elif key := need.wanted(file.parts):
                found[key] = file
        return found

    def pending(self, remotes: list[Remote], need: Need) -> list[Remote]:
        """Those that `fetch` would have to download."""
        return [
            remote
            for remote in remotes
            if not (self.folder / remote.name).exists()
            and (
                not self._unpacked_remote(remote, need).exists()
                if is_archive(remote.name)
                else need.wanted(PurePosixPath(remote.name).parts)
            )
        ]

    def fetch(self, remotes: list[Remote], need: Need) -> Found:
        found: Found = {}
        for remote in progress(remotes, "fetching", unit="file"):
            if is_archive(remote.name):
                folder = self._unpacked_remote(remote, need)
                if not folder.exists():  # once it does, the archive may be deleted
                    unpack(self._download(remote), need.wanted, folder)
                found |= _contents(folder)
            elif key := need.wanted(PurePosixPath(remote.name).parts):
                found[key] = self._download(remote)
        return found

    def listing(self, lister: hosts.Lister, url: str) -> list[Remote]:
        """A host's files, asked for once, so that later runs need no network."""
        memo = self.folder / f"listing-{fingerprint(url)}.json"
        if not memo.exists():
            write_json(memo, [asdict(r) for r in hosts.list_files(lister, self.client, url)])
        return [Remote(**entry) for entry in read_json(memo)]

    def forget_listings(self) -> None:
        for memo in self.folder.glob("listing-*.json"):
            memo.unlink()

    def _download(self, remote: Remote) -> Path:
        """A signed address expires, so one that is refused is asked for again, once."""
        try:
            return self.client.fetch(self._renewed.get(remote.name, remote))
        except Forbidden:
            if remote.signed_by is None:
                raise
        listed = hosts.list_files(hosts.object_storage, self.client, remote.signed_by)
        self._renewed = {renewed.name: renewed for renewed in listed}
        return self.client.fetch(self._renewed.get(remote.name, remote))

    def _unpacked_remote(self, remote: Remote, need: Need) -> Path:
        return self._unpacked(remote.name, need, remote.checksum or remote.name)

    def _unpacked(self, name: str, need: Need, identity: object) -> Path:
        version = fingerprint(sorted(need.names), identity)
        return self.folder / "unpacked" / f"{PurePosixPath(name).name}-{version}"


def _contents(folder: Path) -> Found:
    return {path.relative_to(folder).as_posix(): path for path in files_under(folder)}
