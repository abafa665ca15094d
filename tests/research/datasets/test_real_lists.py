"""The manifests and splits that the real published lists give."""

import lzma

from pipeline.params import Params

import pytest

from common import ROOT, SHARED, needs_shared
from foac.research.datasets.fsc89 import clip_name
from foac.research.datasets.source import DownloadJob, find_source
from foac.research.datasets.splitting import SplitSettings, split_clips

real = needs_shared("datasets", "lists")


@pytest.fixture(scope="module")
def manifests(tmp_path_factory):
    """Read with the default params, so the lists must also have the checksums given there."""
    store, params, found = tmp_path_factory.mktemp("lists"), Params(ROOT / "params.yaml"), {}
    for packed in SHARED.glob("datasets/lists/*/*.xz"):
        (store / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    for name in ("ls100", "nsynth100", "fsc89", "esc50"):
        source = params.block(f"datasets.{name}.download", find_source(name))
        found[name] = source.manifest(DownloadJob(name, 16_000, store, store, store))
    return found


def split(manifest, dev=False, **settings):
    """With a file's name standing in for its content."""
    options = {"dev": dev, "disjoint": False, "published": True, "name": "set"}
    return split_clips(
        manifest.assign(digest=manifest["clip"]), SplitSettings(**settings), **options
    )


def counts(result):
    parts = (result.clips[result.clips.role == role] for role in ("base", "test"))
    return tuple(count for part in parts for count in (part.label.nunique(), len(part)))


def test_fsc89_truncates_the_start():
    assert (
        clip_name("base/train", "soundscape_120462.wav", "4.31")
        == "base/train/soundscape_120462_190070.wav"
    )


@real
@pytest.mark.parametrize(
    ("name", "base", "novel", "files"),
    [
        ("ls100", (60, 500, 150, 100), (40, 500, 150, 100), 71_250),
        ("nsynth100", (55, 200, 100, 100), (45, 100, 0, 100), 31_000),
        ("fsc89", (59, 800, 200, 200), (30, 500, 0, 200), 91_800),
    ],
)
def test_every_class_has_the_listed_counts(manifests, name, base, novel, files):
    manifest = manifests[name]
    assert manifest["clip"].nunique() == files
    for side, (classes, *sizes) in {"base": base, "novel": novel}.items():
        rows = manifest[manifest.side == side]
        table = rows.groupby(["label", "part"]).size().unstack()
        table = table.reindex(columns=["train", "val", "test"], fill_value=0)
        assert table.to_numpy().tolist() == [sizes] * classes


@real
def test_fsc89_names_and_soundscapes(manifests):
    manifest = manifests["fsc89"]
    assert "base/train/soundscape_120462_190070.wav" in set(manifest["clip"])
    assert manifest["clip"].str.rpartition("/")[2].nunique() == 91_671
    assert manifest.group.nunique() == 77_265
    assert (manifest.groupby("group").part.nunique() > 1).sum() == 2_643


@real
def test_esc50(manifests):
    assert manifests["esc50"].label.value_counts().tolist() == [40] * 50


@real
@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("ls100", {}, (60, 30_000, 40, 4_000)),
        ("ls100", {"novel_rows": "train"}, (60, 30_000, 40, 20_000)),
        ("ls100", {"drop_copied_classes": True}, (56, 28_000, 39, 3_900)),
        ("nsynth100", {}, (55, 11_000, 45, 4_500)),
        ("nsynth100", {"base_classes": 60}, (60, 11_500, 40, 4_000)),
        ("fsc89", {}, (59, 47_200, 30, 6_000)),
        ("fsc89", {"novel_rows": "train"}, (59, 47_200, 30, 15_000)),
        ("fsc89", {"base_classes": 60}, (60, 47_700, 29, 5_800)),
    ],
)
def test_splits(manifests, name, settings, expected):
    assert counts(split(manifests[name], **settings)) == expected


@real
def test_ls100s_copied_speakers_are_reported(manifests):
    (remark,) = split(manifests["ls100"]).remarks
    assert remark.startswith("5 classes are copies")
    assert "13_1926 = 12_1926" in remark and "93_8312 = 92_8312" in remark


@real
@pytest.mark.parametrize("dev", [False, True])
def test_no_val_row_is_used_and_no_novel_row_trains_or_tunes(manifests, dev):
    manifest = manifests["ls100"]
    clips = split(manifest, dev).clips
    used = manifest.iloc[clips.row].assign(role=clips.role.to_numpy())
    assert set(used.part) <= {"train", "test"}
    assert set(used.side[(used.role == "base") | dev]) == {"base"}
    # A voice that the lists hold twice is not both trained and validated on.
    voices = used.label.str.partition("_")[2]
    assert not set(voices[used.role == "base"]) & set(voices[used.role == "test"])
