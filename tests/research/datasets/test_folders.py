"""A user's folder or manifest, up to the packed clips."""

import os
import subprocess
import sys
import unicodedata

from pipeline.params import Params

import numpy as np
import pytest

from common import ROOT, sound, tone, write, write_classes
from foac.audio.class_folders import find_clips, list_clips
from foac.audio.manifest import read_manifest
from foac.core.compute.arrays import open_rows
from foac.core.errors import FoacError
from foac.core.storage.files import read_json
from foac.core.tables import read_table, write_table
from foac.research.datasets.folder import Folder
from foac.research.datasets.pack import pack
from foac.research.datasets.source import DownloadJob
from projects import save, set_params


def packed(tmp_path, folder, **options):
    write_table(tmp_path / "listing", list_clips(folder, tmp_path / "memo.json"))
    job = DownloadJob("mine", 16_000, tmp_path / "listing", tmp_path, tmp_path)
    pack(Folder(seconds=1), job, out := tmp_path / "out", **options)
    return (
        read_table(out / "clips.csv"),
        open_rows(out / "audio.npy"),
        read_json(out / "about.json"),
    )


def test_any_letter_case_is_found_and_litter_is_not(tmp_path, capsys):
    for name in ["a/20240501_053000.WAV", "a/b.Wav", "a/day 2/c.wav", "__MACOSX/a/._b.wav"]:
        write(tmp_path / name)
    (tmp_path / "a/._b.wav").write_bytes(bytes.fromhex("0005160700020000").ljust(4096, b"\0"))
    (tmp_path / "a/.DS_Store").write_text("x")
    assert [(e.label, e.path.name) for e in find_clips(tmp_path)] == [
        ("a", "20240501_053000.WAV"),
        ("a", "b.Wav"),
        ("a", "c.wav"),
    ]
    assert capsys.readouterr().err == ""


def test_files_that_are_no_clips_are_named(tmp_path, capsys):
    for name in ["a/1.wav", "a/2.xyz", "loose.wav"]:
        write(tmp_path / name)
    assert len(find_clips(tmp_path)) == 1
    warnings = capsys.readouterr().err
    assert "2.xyz" in warnings and "loose.wav" in warnings


def test_names_survive_and_both_spellings_are_one_class(tmp_path):
    names = ["Mönchsgrasmücke", "犬", "door, front", "NA", "007"]
    for index, name in enumerate([*names, unicodedata.normalize("NFD", names[0])]):
        write(tmp_path / "我的 声音" / name / f"{index}.wav", sound(index, 0))
    clips, _, _ = packed(tmp_path, tmp_path / "我的 声音")
    assert clips.label.value_counts().to_dict() == dict.fromkeys(names, 1) | {names[0]: 2}


@pytest.mark.parametrize("manifest", [False, True])
def test_names_survive_an_ascii_locale(tmp_path, manifest):
    write(tmp_path / "我的/犬/ö.wav")
    if manifest:
        (tmp_path / "我的/clips.csv").write_text("path,label\n犬/ö.wav,犬\n", "utf-8")
    values = Params(ROOT / "params.yaml").values
    save(values | {"folders": {"notes": "我的"}}, tmp_path / "params.yaml")
    set_params(tmp_path, {"datasets.notes.download": {"seconds": 1}})
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for stage in ("listing", "download"):
        script = ROOT / "stages" / f"{stage}.py"
        subprocess.run([sys.executable, script, "notes"], cwd=tmp_path, env=locale, check=True)
    clips = read_table(tmp_path / "data/audio/notes/clips.csv")
    assert clips[["clip", "label"]].to_numpy().tolist() == [["犬/ö.wav", "犬"]]


def test_an_empty_class_is_refused(tmp_path):
    write(tmp_path / "full/1.wav")
    (tmp_path / "empty").mkdir()
    with pytest.raises(FoacError, match="0 clips in class 'empty'"):
        find_clips(tmp_path)


def test_the_listing_follows_content_not_dates(tmp_path):
    folder = write_classes(tmp_path / "clips", 2, 2)
    elsewhere = write_classes(tmp_path / "elsewhere", 1, 1)
    (folder / "linked").symlink_to(elsewhere / "kind0")
    (elsewhere / "kind0/loop").symlink_to(elsewhere / "kind0")

    def listing():
        return list_clips(folder, tmp_path / "memo.json").to_csv()

    seen = [listing()]
    os.utime(folder / "kind0/0.wav", (1, 1))
    assert listing() == seen[0]
    for change in (
        lambda: write(folder / "kind0/new.wav"),
        lambda: write(elsewhere / "kind0/0.wav", sound(5, 5)),
        lambda: (folder / "kind1/1.wav").unlink(),
    ):
        change()
        seen.append(listing())
    assert len(set(seen)) == 4


@pytest.fixture
def mixed(tmp_path):
    folder = tmp_path / "clips"
    write(folder / "a/1 good.wav")
    write(folder / "a/2 one sample.wav", tone()[1:2])
    write(folder / "a/3 hundred samples.wav", tone()[:100])
    write(folder / "a/4 short.wav", tone()[:3_200])
    write(folder / "a/5 silent.wav", np.zeros(32_000))
    (folder / "a/6 empty.wav").touch()
    write(folder / "a/7 gap.wav", np.concatenate([np.zeros(80_000), tone(880)]))
    return folder


def test_bad_clips_are_listed_and_their_neighbours_kept(tmp_path, mixed, capsys):
    clips, audio, about = packed(tmp_path, mixed)
    assert clips["clip"].tolist() == ["a/1 good.wav", "a/4 short.wav", "a/7 gap.wav"]
    assert [name[2] for name in about["left_out"]] == list("2356")
    assert "the least is 25 ms" in about["left_out"]["a/3 hundred samples.wav"]
    assert about["noted"] == {"shorter than the window, so followed by zeros": ["a/4 short.wav"]}
    warnings = capsys.readouterr().err
    assert all(name in warnings for name in about["left_out"])
    assert np.abs(audio[0] / 65_534 - tone()).max() < 1e-4
    assert audio[1, :3_200].any() and not audio[1, 3_200:].any()
    assert (audio[2] != 0).mean() > 0.98


def test_stopping_on_bad_clips_names_all_and_writes_nothing(tmp_path, mixed):
    with pytest.raises(FoacError, match=r"(?s)4 clips can't be used.*one sample.*6 empty"):
        packed(tmp_path, mixed, stop_on_unreadable=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["clips", "listing", "memo.json"]


def test_a_class_with_no_usable_clip_is_refused(tmp_path):
    write(tmp_path / "clips/a/1.wav")
    write(tmp_path / "clips/b/1.wav", np.zeros(9_000))
    with pytest.raises(FoacError, match="0 usable clips in class 'b'"):
        packed(tmp_path, tmp_path / "clips")


PLAIN = "path,label,group\nsub/a.wav,Möwe,1\nb.wav,NA,\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";").encode(),
        PLAIN.replace(",", ", ").replace("/", "\\").encode(),
        ("My clips,,\n\n" + PLAIN + ",,\n\n").encode(),
        unicodedata.normalize("NFD", PLAIN).encode(),
        'Group,notes," Label ",PATH\n1,"x, y",Möwe ,sub/a.wav\n,,NA,b.wav'.encode(),
    ],
)
def test_manifests_as_people_save_them(tmp_path, content):
    write(tmp_path / "sub/a.wav")
    (tmp_path / "clips.csv").write_bytes(content)
    assert [(e.path, e.label, e.group) for e in find_clips(tmp_path)] == [
        (tmp_path / "sub/a.wav", "Möwe", "1"),
        (tmp_path / "b.wav", "NA", ""),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.encode("cp1252"), "line 2: not UTF-8"),
        (b"file,class\na.wav,x\n", "columns `path` and `label`"),
        (b"", "columns `path` and `label`"),
        (b"path,label\n", "no clips"),
        (b"path,label,label\na.wav,x,y\n", "two columns named `label`"),
        (b"path,label\na.wav,x\nb.wav,\n", "line 3: the label is empty"),
        (b"path,label\na.wav,door, front\n", "line 2: has 3 cells"),
        (b'path,label\na.wav,"x\nb.wav,y\n', "line break"),
        (b"path,label,split\na.wav,x,maybe\n", "should be base or novel"),
        (b"path,label,split\na.wav,x,base\nb.wav,y,\n", "some rows only"),
    ],
)
def test_bad_manifests_are_refused(tmp_path, content, message):
    (tmp_path / "m.csv").write_bytes(content)
    with pytest.raises(FoacError, match=f"m.csv.*{message}"):
        read_manifest(tmp_path / "m.csv")
