"""`foac.score_episodes`. `tests/pipeline/test_embeddings.py` holds it to the pipeline's scores."""

import numpy as np
import pandas as pd
import pytest
import torch

import foac
from common import build, clustered
from foac.methods.protonet import ProtoNet

VALUES, LABELS = clustered(classes=10, clips=20)


def scores(method="protonet", embeddings=VALUES, labels=LABELS, **options):
    return foac.score_episodes(method, embeddings, labels, **{"episodes": 8} | options)


def test_the_defaults_give_600_episodes_in_percent():
    table = foac.score_episodes("protonet", *clustered(classes=10, clips=20, spread=0.01))
    assert len(table) == 600 and (table[["accuracy", "auroc"]] == 100).all(axis=None)


def test_a_name_a_class_and_an_instance_agree_and_so_do_kinds_of_array():
    expected = scores()
    for same in (
        scores(ProtoNet),
        scores(build("protonet")),
        scores(embeddings=torch.tensor(VALUES, requires_grad=True), labels=pd.Series(LABELS)),
        scores(embeddings=pd.DataFrame(VALUES), way=np.int64(5)),
    ):
        pd.testing.assert_frame_equal(same, expected)
    assert not scores(seed=1).equals(expected)


def test_settings_reach_the_method_and_missing_base_classes_are_noticed(capsys):
    assert not scores("oslo", settings={"passes": 9}).equals(scores("oslo"))
    assert "warning" not in capsys.readouterr().err
    scores("best")
    assert "best uses the base classes" in capsys.readouterr().err


def test_clips_of_one_group_stay_on_one_side():
    with pytest.raises(foac.FoacError, match="group"):
        scores(groups=LABELS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "protnet"}, "Did you mean 'protonet'"),
        ({"method": "aifp"}, "aifp is meta-trained.*base_embeddings"),
        ({"method": len}, "method: should be a name"),
        ({"way": 6}, "needs 12 test classes"),
        ({"shot": 0}, "shot: should be greater than 0"),
        ({"labels": LABELS[1:]}, "labels: should have one value for each of the 200"),
        ({"labels": [None, *LABELS[1:]]}, "labels: row 0 has no label"),
        ({"embeddings": VALUES * np.nan}, "embeddings: row 0 has values that are not finite"),
        ({"embeddings": [[1.0], [1.0, 2.0]]}, "its rows differ in shape"),
        ({"base_embeddings": VALUES, "base_labels": LABELS}, "'kind0' is among the labels too"),
        ({"base_embeddings": VALUES}, "base_labels: should have one value"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(foac.FoacError, match=message):
        scores(**options)
