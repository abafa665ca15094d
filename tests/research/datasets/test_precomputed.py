"""Embeddings that were computed elsewhere, as a dataset."""

import numpy as np
import pytest

from common import clustered
from foac.core.errors import FoacError
from foac.core.storage.files import read_json
from foac.core.tables import read_table, write_table
from foac.research.datasets.precomputed import list_embeddings, pack_embeddings

VALUES, LABELS = clustered(classes=2, clips=2, width=3)


def npz(folder, **changes):
    arrays = {"embeddings": VALUES, "labels": LABELS} | changes
    np.savez(folder / "e.npz", **{name: a for name, a in arrays.items() if a is not None})
    return folder / "e.npz"


def packed(path, stop=False):
    write_table(listing := path.parent / "listing", list_embeddings(path))
    pack_embeddings(listing, target := path.parent / "packed", stop)
    clips, about = read_table(target / "clips.csv"), read_json(target / "about.json")
    return np.load(target / "audio.npy"), clips, about["left_out"]


def test_both_layouts_give_the_same_dataset(tmp_path):
    columns = {"clips": list("abcd"), "groups": [7, 7, 8, 9], "split": ["train"] * 2 + ["test"] * 2}
    maps, clips, _ = packed(npz(tmp_path, **columns, labels=np.array(LABELS, bytes)))
    assert np.array_equal(maps[:, 0], VALUES)
    assert clips.iloc[2][["clip", "label", "group", "side"]].tolist() == [
        "c",
        "kind1",
        "8",
        "novel",
    ]
    np.save(tmp_path / "f.npy", np.asfortranarray(VALUES, ">f8"))
    rows = [";".join(map(str, row)) for row in zip(LABELS, *columns.values(), strict=True)]
    (tmp_path / "f.csv").write_text("\r\n".join(["Label;File;Group;Split", *rows]), "utf-16")
    same_maps, same_clips, _ = packed(tmp_path / "f.npy")
    assert np.array_equal(same_maps, maps) and same_clips.equals(clips)


def test_a_row_that_cant_be_used_is_left_out_by_name(tmp_path):
    values = VALUES.copy()
    values[0], values[3, 1] = 0, np.nan
    maps, clips, left_out = packed(npz(tmp_path, embeddings=values))
    assert list(clips["clip"]) == ["1", "2"] and np.array_equal(maps[:, 0], VALUES[1:3])
    assert "all zeros" in left_out["0"] and "not finite" in left_out["3"]
    with pytest.raises(FoacError, match="2 clips can't be used"):
        packed(tmp_path / "e.npz", stop=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"labels": None, "y": LABELS}, "needs the arrays `embeddings` and `labels`, but has .*y"),
        ({"labels": LABELS[1:]}, "`labels` should have one value for each of the 4"),
        ({"labels": np.array(LABELS, object)}, "`labels` holds Python objects"),
        ({"labels": [1.0, 1.0, np.nan, 2.0]}, "row 2: the label is empty"),
        ({"embeddings": VALUES[:, 0]}, r"should be numbers of shape \(clips, width\)"),
        ({"embeddings": VALUES.astype(str)}, "should be numbers"),
        ({"split": ["base", "base", "val", "val"]}, "row 2: `split` is 'val'"),
    ],
)
def test_a_wrong_array_is_named(tmp_path, changes, message):
    with pytest.raises(FoacError, match=f"e.npz.*{message}"):
        list_embeddings(npz(tmp_path, **changes))


@pytest.mark.parametrize("name", ["e.npz", "e.npy"])
@pytest.mark.parametrize("length", [0, 20, 150])
def test_a_file_that_was_cut_short_is_refused(tmp_path, name, length):
    npz(tmp_path), np.save(tmp_path / "e.npy", VALUES)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:length])
    with pytest.raises(FoacError, match="is damaged"):
        list_embeddings(tmp_path / name)


def test_an_array_needs_a_table_with_as_many_rows(tmp_path):
    np.save(tmp_path / "e.npy", VALUES)
    with pytest.raises(FoacError, match=r"needs e\.csv beside it"):
        list_embeddings(tmp_path / "e.npy")
    (tmp_path / "e.csv").write_text("label\na\nb\nb\n")
    with pytest.raises(FoacError, match=r"has 3 rows, but e\.npy has 4"):
        list_embeddings(tmp_path / "e.npy")
