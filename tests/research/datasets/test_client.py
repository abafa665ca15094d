"""Downloading from a host that misbehaves, and unpacking what came."""

import io
import tarfile
from importlib.metadata import version
from types import SimpleNamespace

import numpy as np
import pytest

from foac.core.errors import FoacError
from foac.research.datasets.remote import hosts
from foac.research.datasets.remote.archives import unpack
from foac.research.datasets.remote.client import Client, Remote
from foac.research.datasets.source import Network
from hosts import MODELSCOPE
from miniatures import tar_of, zip_of

DATA = np.random.default_rng(0).bytes(1 << 20)


@pytest.fixture
def client(tmp_path, waits):
    return Client(tmp_path, Network(retries=3))


def offer(host, *faults, checked=True):
    entry = host.add("big.bin", DATA)
    host.faults["/big.bin"] = list(faults)
    return Remote(entry["url"], "big.bin", entry["checksum"] if checked else None)


def ranges(host):
    return [span for _, span in host.requests]


def test_dropped_connections_resume_for_as_long_as_bytes_come(host, client):
    assert client.fetch(offer(host, *["drop"] * 4)).read_bytes() == DATA
    assert ranges(host) == [None, *(f"bytes={(1 << 20) - (1 << n)}-" for n in (19, 18, 17, 16))]


@pytest.mark.parametrize("fault", ["ignore range", "wrong range"])
def test_a_host_that_cannot_resume_gives_a_whole_file_all_the_same(host, client, fault):
    assert client.fetch(offer(host, "drop", fault, checked=False)).read_bytes() == DATA


def test_retries_back_off_and_heed_retry_after(host, client, waits):
    assert client.fetch(offer(host, 429, 500, 503)).read_bytes() == DATA
    assert waits == [7, 4, 8]


def test_listings_and_downloads_name_foac_and_its_version(host, client):
    hosts.list_files(hosts.zenodo, client, host.add("api/records/1", b'{"files": []}')["url"])
    client.fetch(offer(host, "drop"))
    assert host.agents == {f"foac/{version('foac')}"}


def test_a_later_run_resumes(host, client):
    remote = offer(host, "drop", 500, 500, 500)
    with pytest.raises(FoacError, match=r"HTTP 500.*after 4 tries"):
        client.fetch(remote)
    assert not (client.store / "big.bin").exists()
    assert client.fetch(remote).read_bytes() == DATA
    assert ranges(host)[-1] == f"bytes={1 << 19}-"


def test_a_file_that_changed_meanwhile_is_not_spliced(host, client):
    remote = offer(host, "drop", 404, checked=False)
    with pytest.raises(FoacError):
        client.fetch(remote)
    host.add("big.bin", DATA[::-1])
    assert client.fetch(remote).read_bytes() == DATA[::-1]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (404, "HTTP 404"),
        ("html", "a web page"),
        ("unlabelled html", "a web page"),
        ("error body", "error 10020101002: no such dataset"),
    ],
)
def test_failures_say_what_failed_and_where_a_copy_goes(host, client, fault, cause):
    remote = offer(host, fault, checked=False)
    with pytest.raises(FoacError, match=cause) as error:
        client.fetch(remote)
    assert remote.url in str(error.value)
    assert str(error.value).endswith(f"save it as {client.store / 'big.bin'}")
    assert len(host.requests) == 1
    assert client.fetch(remote).read_bytes() == DATA


def test_a_wrong_checksum_is_refused(host, client):
    remote = offer(host)
    host.add("big.bin", DATA[::-1])
    with pytest.raises(FoacError, match=r"wrong checksum: its sha256 is \w{64}, not \w{64}"):
        client.fetch(remote)
    assert not (client.store / "big.bin").exists()


def test_a_copy_placed_by_hand_is_checked_and_never_removed(host, client):
    remote, copy = offer(host), client.store / "big.bin"
    copy.write_bytes(DATA[:9])
    with pytest.raises(FoacError, match=r"big\.bin: wrong checksum"):
        client.fetch(remote)
    assert copy.read_bytes() == DATA[:9]
    copy.write_bytes(DATA)
    assert client.fetch(remote) == copy
    assert host.requests == []


def test_a_full_disk_is_noticed_before_writing(host, client, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=100_500_000))
    with pytest.raises(FoacError, match=r"big\.bin needs 0\.1 GB"):
        client.fetch(offer(host))
    assert not list(client.store.glob(".*.partial"))


@pytest.mark.parametrize(("cap", "by_number"), [(200, False), (100, False), (200, True)])
def test_a_paged_listing_is_read_to_its_end(host, client, cap, by_number):
    host.repository = {f"a b/{number}.wav": b"x%d" % number for number in range(399)}
    host.page_cap, host.lists_by_number_only = cap, by_number
    remotes = hosts.list_files(hosts.modelscope, client, host.url + MODELSCOPE)
    assert [remote.name for remote in remotes] == [f"modelscope/{n}" for n in host.repository]
    assert client.fetch(remotes[-1]).read_bytes() == b"x398"


@pytest.mark.parametrize(
    ("fault", "cause"), [("error body", "no such dataset"), ("html", "not JSON")]
)
def test_a_failed_listing_says_why(host, client, fault, cause):
    host.faults = {MODELSCOPE: [404], f"{MODELSCOPE}/repo/tree": [fault]}
    with pytest.raises(FoacError, match=f"(?s)can't list the files of.*{cause}.*by_hand"):
        hosts.list_files(hosts.modelscope, client, host.url + MODELSCOPE)


@pytest.mark.parametrize("fault", [403, "denial body"])
def test_a_denial_is_retried_once_the_listing_has_answered(host, client, waits, fault):
    host.repository, host.page_cap = {f"{number}.wav": b"x" for number in range(5)}, 2
    host.faults = {f"{MODELSCOPE}/repo/tree": [None, fault, fault, None, fault]}
    assert len(hosts.list_files(hosts.modelscope, client, host.url + MODELSCOPE)) == 5
    assert waits == [2, 4, 2]


@pytest.mark.parametrize(("faults", "waited"), [([403], []), ([None] + [403] * 4, [2, 4, 8])])
def test_a_first_or_lasting_denial_is_final(host, client, waits, faults, waited):
    host.repository, host.page_cap = {"a.wav": b"x", "b.wav": b"y"}, 2
    host.faults = {f"{MODELSCOPE}/repo/tree": list(faults)}
    with pytest.raises(FoacError, match=r"can't list the files of.*HTTP 403"):
        hosts.list_files(hosts.modelscope, client, host.url + MODELSCOPE)
    assert waits == waited


def test_a_repository_without_audio_reports_why_its_storage_was_not_listed(host, client):
    host.repository, host.faults = {"README.md": b"x"}, {f"{MODELSCOPE}/oss/tree/": [401]}
    with pytest.raises(FoacError, match="in its object storage, HTTP 401"):
        hosts.list_files(hosts.modelscope, client, host.url + MODELSCOPE)


def test_a_hosts_file_names_stay_in_the_store(host, client):
    host.repository = {"../../a.zip": b"x", "/b.zip": b"y"}
    remotes = hosts.list_files(hosts.modelscope, client, host.url + MODELSCOPE)
    assert [remote.name for remote in remotes] == ["modelscope/a.zip", "modelscope/b.zip"]


def wav_files(parts):
    return "/".join(parts[1:]) if parts[-1].endswith(".wav") else None


@pytest.mark.parametrize(("name", "make"), [("a.zip", zip_of), ("a.tar.gz", tar_of)])
def test_only_wanted_files_are_unpacked_and_only_inside(tmp_path, name, make):
    files = {"./x/a.wav": b"1", "x/b.txt": b"2", "x/._a.wav": b"3", "../out.wav": b"4"}
    (tmp_path / name).write_bytes(make(files))
    unpack(tmp_path / name, wav_files, tmp_path / "target")
    assert {p for p in tmp_path.rglob("*") if p.is_file()} == {
        tmp_path / name,
        tmp_path / "target/x/a.wav",
    }
    with pytest.raises(FoacError, match="would land outside"):
        unpack(tmp_path / name, lambda parts: "../out.wav", tmp_path / "other")
    assert not (tmp_path / "out.wav").exists()


def test_links_are_not_unpacked(tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        link = tarfile.TarInfo("a.wav")
        link.type, link.linkname = tarfile.SYMTYPE, "../elsewhere"
        archive.addfile(link, io.BytesIO())
    unpack(tmp_path / "a.tar", wav_files, tmp_path / "target")
    assert list((tmp_path / "target").iterdir()) == []


@pytest.mark.parametrize(("name", "make"), [("a.zip", zip_of), ("a.tar.gz", tar_of)])
def test_a_cut_off_archive_leaves_nothing(tmp_path, name, make):
    (tmp_path / name).write_bytes(make({"a.wav": DATA[:999], "b.wav": DATA})[:500_000])
    with pytest.raises(FoacError, match=f"{name}: can't be unpacked"):
        unpack(tmp_path / name, wav_files, tmp_path / "target")
    assert [path.name for path in tmp_path.iterdir()] == [name]
