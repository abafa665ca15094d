"""The published datasets, in small, from a host on loopback."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import foac
import miniatures
from foac.core.compute.arrays import open_rows
from foac.core.errors import FoacError
from foac.core.storage.files import read_json
from foac.core.tables import read_table
from foac.research.datasets.pack import pack
from foac.research.datasets.source import DownloadJob, find_source
from foac.research.episodes.sampling import EpisodeSpec
from hosts import MODELSCOPE
from projects import run_stage, run_with_listed_params, shrink

pytestmark = pytest.mark.usefixtures("waits")


def download(root, name, settings):
    job = DownloadJob(name, 16_000, root / "none", root / "store", root)
    pack(find_source(name).model_validate(settings), job, root / "out")
    return read_table(root / "out/clips.csv")


def audio_requests(host):
    return [path for path, _ in host.requests if not path.endswith((".csv", ".json"))]


@pytest.mark.slow
def test_every_dataset_runs_from_download_to_report(tmp_path, host, monkeypatch):
    foac.init(tmp_path)
    changes = {f"datasets.{name}.download": make(host)[0] for name, make in miniatures.ALL.items()}
    grid = {"datasets": list(miniatures.ALL), "transfer": ["ls100"], "methods": ["aifp"]}
    changes |= {f"grid.{key}": value for key, value in grid.items()}
    changes |= {f"datasets.{name}.split.base_classes": 4 for name in ("esc50", "speakers")}
    shrink(tmp_path, "quick", changes | {"queries": 1})
    host.faults = {
        "/train-clean-100.tar.gz": ["drop", 500, "drop", "ignore range"],
        "/nsynth-valid.jsonwav.tar.gz": [429, "drop"],
        f"{MODELSCOPE}/repo/tree": [None, 500, 429],
        f"{MODELSCOPE}/repo": ["error body", "drop"],
        "/abc.zip": ["html"],
    }
    for name, cause in [("fsc89", "no such dataset"), ("esc50", "web page")]:
        with pytest.raises(FoacError, match=cause):
            run_stage(tmp_path, "download", name)
        assert not (tmp_path / "data/audio" / name).exists()
    run_with_listed_params(tmp_path)

    assert not any(host.faults.values())
    summary = read_json(tmp_path / "metrics/summary.json")
    assert all(summary[name]["aifp"]["few_shot"]["accuracy"] > 0 for name in miniatures.ALL)
    report = (tmp_path / "metrics/report.md").read_text("utf-8")
    assert (
        "| nsynth100 | 4 (paper 60) | 12 (paper 12000) | 4 (paper 40) | 12 (paper 4500) |" in report
    )
    assert "Table XII: accuracy and AUROC on domestic" in report
    assert "(paper 95.25)" not in report  # these are not the paper's episodes

    # As if they were, to see the published figures take their places.
    papers = {"one_shot": EpisodeSpec(5, 1, 5, 15), "few_shot": EpisodeSpec(5, 5, 5, 15)}
    monkeypatch.setattr("report.episode_specs", lambda _: papers)
    run_stage(tmp_path, "report")
    sections = (tmp_path / "metrics/report.md").read_text("utf-8").split("### ")
    for title, figure, difference in [
        ("Table VII: accuracy and AUROC on ls100", "95.25", "without the makers' loudness"),
        ("Table VII: accuracy and AUROC on fsc89", "71.24", "4 base classes against 60"),
        ("Table XI: ablation on fsc89", "69.22", "12 test clips against 15000"),
        ("Table XII", "71.58", "4 base classes against 24"),
        ("Table IX", "67.23", "Our nsynth100 has 4 base classes"),
        ("Table X:", "44.13", "Our fsc89 has 4 base classes"),
    ]:
        section = next(section for section in sections if section.startswith(title))
        assert f"(paper {figure})" in section and difference in section
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("name", miniatures.ALL)
def test_a_params_change_downloads_nothing_again(tmp_path, host, name):
    settings, _ = miniatures.ALL[name](host)
    first = download(tmp_path, name, settings)
    for archive in [*tmp_path.glob("store/**/*.zip"), *tmp_path.glob("store/*.gz")]:
        if archive.is_file():
            archive.unlink()
    host.requests.clear()
    assert download(tmp_path, name, settings | {"seconds": 0.1})["clip"].equals(first["clip"])
    assert host.requests == []


@pytest.mark.parametrize("form", ["folder", "archive", "by_hand"])
@pytest.mark.parametrize("name", miniatures.ALL)
def test_what_the_user_already_has_gives_the_same_clips(tmp_path, host, name, form):
    settings, files = miniatures.ALL[name](host)
    expected = download(tmp_path / "fetched", name, settings)
    mine = tmp_path / ("store/by_hand" if form == "by_hand" else "mine")
    for path, content in (
        files if form == "folder" else {"all.zip": miniatures.zip_of(files)}
    ).items():
        (mine / path).parent.mkdir(parents=True, exist_ok=True)
        (mine / path).write_bytes(content)
    host.requests.clear()
    local = {"folder": "mine", "archive": ["mine/all.zip"], "by_hand": None}[form]
    assert download(tmp_path, name, settings | {"local": local}).equals(expected)
    assert audio_requests(host) == []


def test_only_listed_files_are_unpacked(tmp_path, host):
    download(tmp_path, "nsynth100", miniatures.nsynth100(host)[0])
    assert len(list(tmp_path.glob("store/unpacked/*/*"))) == 8 * 7


def test_speakers_has_the_utterances_of_both_lists(tmp_path, host):
    clips = download(tmp_path, "speakers", miniatures.speakers(host)[0])
    assert clips.label.value_counts().to_dict() == {f"s000{k}": 3 for k in range(8)}


def test_ls100_is_joined_in_string_order_and_cut_every_two_seconds(tmp_path, host):
    clips = download(tmp_path, "ls100", miniatures.ls100(host)[0] | {"seconds": 2})
    row = clips.index[clips["clip"] == "105_3.wav"][0]
    expected = miniatures.speech(5)[96_000:128_000]
    packed = open_rows(tmp_path / "out/audio.npy")[row] / 32_767
    assert np.abs(packed - expected / np.abs(expected).max()).max() < 1e-3
    assert clips.loc[row, ["label", "side", "part"]].tolist() == ["05_105", "novel", "val"]
    assert len(read_json(tmp_path / "out/about.json")["remarks"]) == 1


def test_ls100_reports_a_speaker_of_another_length(tmp_path, host):
    settings, _ = miniatures.ls100(host)
    durations = host.files["/durations.json"].replace(b'"102": 14.5', b'"102": 20')
    download(tmp_path, "ls100", settings | {"durations": host.add("durations.json", durations)})
    assert "102 (14.5 s, not 20.0)" in read_json(tmp_path / "out/about.json")["remarks"][1]


def test_ls100_from_modelscope_takes_the_finished_segments(tmp_path, host):
    settings, _ = miniatures.ls100(host)
    segments = {
        f"100spks_segments/{100 + k}_{t}.wav": miniatures.encoded(miniatures.sound(k, t))
        for k in range(8)
        for t in range(7)
    }
    host.repository = {"LS-100.tar.gz": miniatures.tar_of(segments)}
    clips = download(
        tmp_path, "ls100", settings | {"route": "modelscope", "modelscope": host.url + MODELSCOPE}
    )
    assert len(clips) == 56
    assert "came finished" in read_json(tmp_path / "out/about.json")["remarks"][0]


@pytest.mark.parametrize(
    ("name", "gone", "message"),
    [
        ("nsynth100", "bass_9-00", "1 of 56 files are missing, such as bass_9-00-100.wav"),
        ("fsc89", "novel_val/soundscape_00", "such as novel_val/soundscape_00_190070.wav"),
        ("ls100", "103-9876", "speaker 103 has 8 s of speech, too little"),
        ("domestic", "noise5/1", "unwanted_sounds/noise5 has 2 clips, not 3"),
        ("domestic", "pattern_01", "pattern_sounds has 3 classes, not 4"),
        ("esc50", "1-00-A", "1 of 24 files are missing"),
        ("speakers", "000030001", "1 of 24 files are missing, such as SPEAKER0003/000030001.WAV"),
        ("speakers", "test/wav.scp", "the list test/wav.scp is missing"),
    ],
)
def test_missing_files_are_named_with_where_to_put_them(tmp_path, host, name, gone, message):
    settings, files = miniatures.ALL[name](host)
    (tmp_path / "a.zip").write_bytes(
        miniatures.zip_of({n: c for n, c in files.items() if gone not in n})
    )
    with pytest.raises(FoacError, match=f"(?s){message}.*datasets.{name}.download.local"):
        download(tmp_path, name, settings | {"local": "a.zip"})
    assert not (tmp_path / "out").exists()


def test_a_file_missing_at_the_host_can_be_added_by_hand(tmp_path, host):
    settings, _ = miniatures.fsc89(host)
    name, content = host.repository.popitem()
    with pytest.raises(FoacError, match=r"(?s)1 of 56 files are missing.*by_hand"):
        download(tmp_path, "fsc89", settings)
    (copy := tmp_path / "store/by_hand" / name).parent.mkdir(parents=True)
    copy.write_bytes(content)
    assert len(download(tmp_path, "fsc89", settings)) == 56


@pytest.mark.parametrize("repository", ["has no audio", "has some", "is not listed"])
def test_an_old_modelscope_dataset_comes_from_its_object_storage(tmp_path, host, repository):
    settings, _ = miniatures.fsc89(host)
    host.storage, host.repository = host.repository, {"README.md": b"text"}
    if repository == "has some":
        host.repository |= [host.storage.popitem()]
    elif repository == "is not listed":
        host.faults = {f"{MODELSCOPE}/repo/tree": [404]}
    assert len(download(tmp_path, "fsc89", settings)) == 56


def test_an_expired_address_is_signed_again_and_its_download_resumes(tmp_path, host):
    settings, files = miniatures.fsc89(host)
    archive = miniatures.zip_of(files)
    host.storage, host.repository = {"all.zip": archive}, {}
    host.faults = {"/storage/all.zip": ["drop", 404]}
    with pytest.raises(FoacError, match="HTTP 404"):
        download(tmp_path, "fsc89", settings)
    host.signature += 1
    assert len(download(tmp_path, "fsc89", settings)) == 56
    path, span = host.requests[-1]
    assert path == "/storage/all.zip" and 0 < int(span[6:-1]) <= len(archive) // 2


def test_the_users_archive_must_have_the_published_checksum(tmp_path, host):
    settings, files = miniatures.ls100(host)
    (tmp_path / "train-clean-100.tar.gz").write_bytes(miniatures.tar_of(files | {"more": b""}))
    with pytest.raises(FoacError, match="wrong checksum"):
        download(tmp_path, "ls100", settings | {"local": "train-clean-100.tar.gz"})


def test_space_for_all_archives_is_checked_before_the_first(tmp_path, host, monkeypatch):
    settings, _ = miniatures.nsynth100(host)
    settings["archives"] = [archive | {"size_gb": 2} for archive in settings["archives"]]
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=5e9))
    with pytest.raises(FoacError, match=r"needs 6\.1 GB, and 5\.0 GB are free"):
        download(tmp_path, "nsynth100", settings)
    assert audio_requests(host) == []


@pytest.mark.parametrize("name", ["ls100", "nsynth100", "fsc89"])
def test_the_authors_lists_are_known_by_their_checksums(tmp_path, host, name):
    settings, files = miniatures.ALL[name](host)
    expected = download(tmp_path / "fetched", name, settings)
    lists = [
        *(tmp_path / "fetched/store").glob("*.csv"),
        *(tmp_path / "fetched/store").glob("*.json"),
    ]
    copies = {f"meta/mini-{n}{path.suffix}": path.read_bytes() for n, path in enumerate(lists)}
    for path, content in (files | copies | {"meta/another.csv": b"a,b"}).items():
        (tmp_path / "mine" / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "mine" / path).write_bytes(content)
    host.requests.clear()
    assert download(tmp_path, name, settings | {"local": "mine"}).equals(expected)
    assert host.requests == []
