"""What the published datasets share: their settings, and the order in which copies are sought."""

import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import ClassVar, Literal, NoReturn
from urllib.parse import urlsplit

import pandas as pd
from pydantic import Field, NonNegativeFloat

from foac.audio.folders import files_under
from foac.core.errors import FoacError
from foac.core.settings import Settings
from foac.research.datasets.remote import hosts
from foac.research.datasets.remote.archives import SUFFIXES, is_archive
from foac.research.datasets.remote.checks import CHECKSUM, require_space
from foac.research.datasets.remote.client import Remote
from foac.research.datasets.remote.store import Found, Need, Store
from foac.research.datasets.source import Clip, DatasetSource, DownloadJob


class File(Settings):
    url: str = Field(pattern=r"^https?://[^/]+/.*[^/]$")
    checksum: str | None = Field(default=None, pattern=CHECKSUM)
    size_gb: NonNegativeFloat = 0  # roughly, for the check of free space

    @property
    def remote(self) -> Remote:
        return Remote(self.url, PurePosixPath(urlsplit(self.url).path).name, self.checksum)


class Published(DatasetSource):
    """A dataset that is fetched, unless the user has it already."""

    published: ClassVar[bool] = True

    # Archives, or folders of archives or of audio. With any, no audio is downloaded.
    local: str | list[str] | None = None
    route: Literal["upstream", "modelscope"] = "upstream"
    archives: list[File] = Field(default=[])
    modelscope: str | None = None

    def upstream(self, job: DownloadJob, store: Store) -> list[Remote]:
        return [file.remote for file in self.archives]

    def read_list(self, job: DownloadJob, file: File) -> bytes:
        """One of the published lists: the user's copy, under any name, or else the store's."""
        store, remote = Store(job), file.remote
        pattern = f"*{PurePosixPath(remote.name).suffix}"
        files = [f for p in self._places(job, store) for f in p.rglob(pattern) if f.is_file()]
        same = (path for path in files if remote.checksum and store.client.is_copy(path, remote))
        named = (path for path in files if path.name == remote.name)
        with store.lock:
            if copy := next(chain(same, named), None):
                return store.client.verify(copy, remote).read_bytes()
            return store.client.fetch(remote).read_bytes()

    def read_csv(self, job: DownloadJob, file: File, columns: list[str]) -> pd.DataFrame:
        content = io.BytesIO(self.read_list(job, file))
        try:
            return pd.read_csv(content, usecols=columns, dtype=str, keep_default_na=False)
        except ValueError as error:
            raise FoacError(f"{file.remote.name}: is not the expected list: {error}") from None

    def gather(self, job: DownloadJob, need: Need) -> Found:
        """Every wanted file that can be had: the user's first, then the host's."""
        store = Store(job)
        packed_bytes = 2 * need.clips * self.seconds * job.rate_hz
        require_space(job.root, packed_bytes, f"packing {job.name}")
        places = self._places(job, store)
        own = [
            file for place in places for file in (files_under(place) if place.is_dir() else [place])
        ]
        with store.lock:
            found = store.search(own, need, [file.remote for file in self.archives])
            if self.local or need.complete(found):
                return found
            had = {file.name for file in own if is_archive(file.name)}
            remotes = [
                r for r in self._remotes(job, store) if PurePosixPath(r.name).name not in had
            ]
            if pending := store.pending(remotes, need):
                sizes = {file.remote: file.size_gb * 1e9 for file in self.archives}
                download_bytes = sum(remote.size or sizes.get(remote, 0) for remote in pending)
                # Unpacked, the files take about as much as packed.
                require_space(
                    store.folder, download_bytes + 2 * packed_bytes, f"fetching {job.name}"
                )
            return store.fetch(remotes, need) | found

    def listed_clips(
        self, job: DownloadJob, manifest: pd.DataFrame, depths: tuple[int, ...] = (1,)
    ) -> Iterator[Clip]:
        """The manifest's clips. Each is found by the last `depths` parts of its path."""
        names = set(manifest["clip"])

        def wanted(parts: tuple[str, ...]) -> str | None:
            return next(
                (key for depth in depths if (key := "/".join(parts[-depth:])) in names), None
            )

        files = self.gather(job, Need(wanted, names, names.issubset, len(manifest)))
        yield from self.from_files(job, manifest, files)

    def from_files(self, job: DownloadJob, manifest: pd.DataFrame, files: Found) -> Iterator[Clip]:
        names = set(manifest["clip"])
        if missing := sorted(names - set(files)):
            some = ", ".join(missing[:3])
            self.incomplete(
                job, f"{len(missing)} of {len(names)} files are missing, such as {some}"
            )
        for row in manifest.itertuples():
            yield Clip(row.clip, row.label, files[row.clip], row.group, row.side, row.part)

    def incomplete(self, job: DownloadJob, what: str) -> NoReturn:
        store = Store(job)
        store.forget_listings()  # the host may have more next time
        raise FoacError(
            f"{job.name}: from {self.local or f'the {self.route} route'}, {what}.\n"
            f"Put the files or their archives in {store.by_hand}, "
            f"or name a whole copy in datasets.{job.name}.download.local"
        )

    def _places(self, job: DownloadJob, store: Store) -> list[Path]:
        """Where the user's own copies are."""
        given = [self.local] if isinstance(self.local, str) else self.local or []
        places = [job.root / Path(place).expanduser() for place in given]
        for place in places:
            if not (place.is_dir() or (place.is_file() and is_archive(place.name))):
                raise FoacError(
                    f"datasets.{job.name}.download.local: {place} is no folder and "
                    f"no archive ({', '.join(SUFFIXES)})"
                )
        return [*places, store.by_hand] if store.by_hand.is_dir() else places

    def _remotes(self, job: DownloadJob, store: Store) -> list[Remote]:
        if self.route == "upstream":
            return self.upstream(job, store)
        if self.modelscope is None:
            raise FoacError(
                f"datasets.{job.name}.download: this route needs a `modelscope` address"
            )
        return store.listing(hosts.modelscope, self.modelscope)
