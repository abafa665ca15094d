"""What the published datasets share: their settings, their lists, and gathering their audio."""

import io
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path, PurePosixPath
from typing import ClassVar, Literal
from urllib.parse import urlsplit

import pandas as pd
from filelock import FileLock
from pydantic import Field, NonNegativeFloat

from foac.core.errors import FoacError
from foac.core.files import fingerprint, read_json, write_json
from foac.core.progress import progress
from foac.core.settings import Settings
from foac.datasets.listing import files_under
from foac.datasets.remote import hosts
from foac.datasets.remote.archives import SUFFIXES, Wanted, is_archive, unpack
from foac.datasets.remote.checks import CHECKSUM, require_space
from foac.datasets.remote.client import Client, Remote
from foac.datasets.source import Clip, Job, Source


class File(Settings):
    url: str = Field(pattern=r"^https?://[^/]+/.*[^/]$")
    checksum: str | None = Field(None, pattern=CHECKSUM)
    size_gb: NonNegativeFloat = 0  # roughly, for the check of free space

    @property
    def remote(self) -> Remote:
        return Remote(self.url, PurePosixPath(urlsplit(self.url).path).name, self.checksum)


class Published(Source):
    """A dataset that is fetched, unless the user has it already."""

    published: ClassVar[bool] = True

    # Archives, or folders of archives or of audio. With any, no audio is downloaded.
    local: str | list[str] | None = None
    route: Literal["upstream", "modelscope"] = "upstream"
    archives: list[File] = Field(default=[])
    modelscope: str | None = None

    def places(self, job: Job) -> list[Path]:
        given = [self.local] if isinstance(self.local, str) else self.local or []
        places = [job.root / Path(place).expanduser() for place in given]
        for place in places:
            if not (place.is_dir() or (place.is_file() and is_archive(place.name))):
                kinds = ", ".join(SUFFIXES)
                raise FoacError(
                    f"datasets.{job.name}.download.local: {place} is no folder and "
                    f"no archive ({kinds})"
                )
        return places

    def read_list(self, job: Job, file: File) -> bytes:
        """One of the published lists: the user's copy if `local` has one, or else the store's."""
        client, remote = Client(job.store, job.network), file.remote
        copies = (
            p for place in self.places(job) if place.is_dir() for p in place.rglob(remote.name)
        )
        with _locked(job):
            copy = next(copies, None)
            return (client.verify(copy, remote) if copy else client.fetch(remote)).read_bytes()

    def read_csv(self, job: Job, file: File, columns: list[str]) -> pd.DataFrame:
        try:
            return pd.read_csv(
                io.BytesIO(self.read_list(job, file)),
                usecols=columns,
                dtype=str,
                keep_default_na=False,
            )
        except ValueError as error:
            raise FoacError(
                f"{job.store / file.remote.name}: is not the expected list: {error}"
            ) from None

    def upstream(self, job: Job, client: Client) -> list[Remote]:
        return [file.remote for file in self.archives]

    def gather(self, job: Job, wanted: Wanted, names: list[str], clips: int) -> dict[str, Path]:
        """Every wanted file that can be had. `names` are what `wanted` was made from."""
        client = Client(job.store, job.network)
        purpose = fingerprint(sorted(set(names)))

        def unpacked(name: str, identity: object) -> Path:
            return (
                job.store
                / "unpacked"
                / f"{PurePosixPath(name).name}-{fingerprint(purpose, identity)}"
            )

        found: dict[str, Path] = {}
        with _locked(job):
            packed_bytes = 2 * clips * self.seconds * job.rate_hz
            require_space(job.root, packed_bytes, f"packing {job.name}")
            if places := self.places(job) or self._placed_by_hand(job):
                known = {file.remote.name: file.remote for file in self.archives}
                files = [
                    f
                    for place in places
                    for f in (files_under(place) if place.is_dir() else [place])
                ]
                for file in files:
                    if is_archive(file.name):
                        folder = unpacked(
                            file.name, [str(file), file.stat().st_size, file.stat().st_mtime_ns]
                        )
                        if not folder.exists():
                            unpack(
                                client.verify(file, known[file.name])
                                if file.name in known
                                else file,
                                wanted,
                                folder,
                            )
                        found |= _contents(folder)
                    elif key := wanted(file.parts):
                        found[key] = file
                return found
            remotes = self._remotes(job, client)
            folders = {
                r: unpacked(r.name, r.checksum or r.name) for r in remotes if is_archive(r.name)
            }
            sizes = {file.remote: file.size_gb * 1e9 for file in self.archives}
            pending = [
                r for r, f in folders.items() if not (f.exists() or (job.store / r.name).exists())
            ]
            if pending:  # the archives, their unpacked files, and the packed clips
                needed = sum(r.size or sizes.get(r, 0) for r in pending) + 2 * packed_bytes
                require_space(job.store, needed, f"fetching {job.name}")
            for remote in progress(remotes, f"fetching {job.name}", unit="file"):
                if remote in folders:
                    if not folders[remote].exists():  # once it does, the archive may be deleted
                        unpack(client.fetch(remote), wanted, folders[remote])
                    found |= _contents(folders[remote])
                elif key := wanted(PurePosixPath(remote.name).parts):
                    found[key] = client.fetch(remote)
        return found

    def listed_clips(
        self, job: Job, manifest: pd.DataFrame, depths: tuple[int, ...] = (1,)
    ) -> Iterator[Clip]:
        """The manifest's clips. Each is found by the last `depths` parts of its path."""
        names = set(manifest["clip"])

        def wanted(parts: tuple[str, ...]) -> str | None:
            return next(
                (key for depth in depths if (key := "/".join(parts[-depth:])) in names), None
            )

        files = self.gather(job, wanted, list(names), len(manifest))
        self.require(job, sorted(names - set(files)), len(names))
        for row in manifest.itertuples():
            yield Clip(row.clip, row.label, files[row.clip], row.group, row.side, row.part)

    def require(self, job: Job, missing: list[str], total: int) -> None:
        if missing:
            self.incomplete(
                job,
                f"{len(missing)} of {total} files are missing, such as {', '.join(missing[:3])}",
            )

    def incomplete(self, job: Job, what: str) -> None:
        for listing in job.store.glob("listing-*.json"):
            listing.unlink()  # the host may have more next time
        places = self.places(job) or self._placed_by_hand(job)
        where = ", ".join(map(str, places)) or f"the {self.route} route"
        raise FoacError(
            f"{job.name}: from {where}, {what}.\nPut the dataset's archives or files in "
            f"{job.store / 'by_hand'}, or name them in datasets.{job.name}.download.local"
        )

    def remembered(self, lister: hosts.Lister, client: Client, url: str) -> list[Remote]:
        """A host's listing, asked for once, so that later runs need no network."""
        memo = client.store / f"listing-{fingerprint(url)}.json"
        if not memo.exists():
            write_json(memo, [asdict(remote) for remote in hosts.list_files(lister, client, url)])
        return [Remote(**entry) for entry in read_json(memo)]

    def _placed_by_hand(self, job: Job) -> list[Path]:
        folder = job.store / "by_hand"
        return [folder] if folder.is_dir() and any(files_under(folder)) else []

    def _remotes(self, job: Job, client: Client) -> list[Remote]:
        if self.route == "upstream":
            return self.upstream(job, client)
        if self.modelscope is None:
            raise FoacError(
                f"datasets.{job.name}.download.route: this dataset has no `modelscope` address"
            )
        return self.remembered(hosts.modelscope, client, self.modelscope)


def _contents(folder: Path) -> dict[str, Path]:
    return {path.relative_to(folder).as_posix(): path for path in files_under(folder)}


def _locked(job: Job) -> FileLock:
    """Queued experiments share the store."""
    job.store.mkdir(parents=True, exist_ok=True)
    return FileLock(job.store / ".lock")
