"""Revisions of models, from a hub on loopback whose models change."""

import itertools
from types import SimpleNamespace

import pytest
import timm
import torch
from huggingface_hub import constants
from safetensors.torch import save_file

import foac
from common import tiny_whisper, tone
from foac.classifier import encoders
from foac.core.tensor_files import read_tensors, write_tensors
from foac.encoders.catalogue import NAMED_ENCODERS
from foac.encoders.hub import PINNED
from hosts import Hub, serving

FIRST, SECOND = "1" * 40, "2" * 40


def tiny_resnet(folder, seed):
    torch.manual_seed(seed)
    folder.mkdir()
    save_file(timm.create_model("test_resnet").state_dict(), folder / "model.safetensors")
    return folder


@pytest.fixture(
    params=[("timm/test_resnet.r160_in1k", tiny_resnet), ("someone/whisper-x", tiny_whisper)],
    ids=["timm", "whisper"],
)
def model(request, tmp_path, monkeypatch):
    """A model with one commit, on a hub that the clients take for theirs."""
    (name, make), caches = request.param, itertools.count()

    def forget(cache=True):
        """As in a new process and, with `cache`, on another machine."""
        encoders._fetch.cache_clear()
        if cache:
            monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / f"cache{next(caches)}"))

    def publish(commit):
        hub.publish(name, commit, make(tmp_path / commit, seed=int(commit[0])))

    def enroll():
        foac.enroll({"a": (tone(), 16_000)}, encoder=name).save(tmp_path / "c.foac")
        return tmp_path / "c.foac"

    with serving(Hub) as hub:
        template = hub.url + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(constants, "ENDPOINT", hub.url)
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr("transformers.utils.hub._hf_api", None, raising=False)
        forget()
        publish(FIRST)
        yield SimpleNamespace(name=name, hub=hub, forget=forget, publish=publish, enroll=enroll)
        forget(cache=False)


def stored(path):
    return read_tensors(path, "classifier", 99)[0]["source"]["parts"]["part1"]


def as_released(path):
    about, tensors = read_tensors(path, "classifier", 99)
    del about["source"]["parts"]["part1"]["revision"]
    write_tensors(path, "classifier", about["format_version"], about, tensors)
    return path


def label_from(path):
    return foac.load(path).classify(tone(), 16_000).label[0]


def test_a_classifier_remembers_its_revision(model):
    file = model.enroll()
    assert stored(file)["revision"] == FIRST and "revision" not in stored(file)["settings"]
    model.publish(SECOND)
    model.forget()
    assert label_from(file) == "a"
    model.hub.main_only = True
    model.forget()
    with pytest.raises(foac.FoacError, match="Enrol the examples again"):
        label_from(file)


def test_new_and_released_classifiers_get_the_pinned_revision(model, monkeypatch):
    file = as_released(model.enroll())
    monkeypatch.setitem(PINNED, model.name, FIRST)
    model.publish(SECOND)
    model.forget()
    assert label_from(file) == "a"
    assert stored(model.enroll())["revision"] == FIRST


def test_a_released_classifier_that_is_newer_than_the_pin_opens(model, monkeypatch):
    model.publish(SECOND)
    file = as_released(model.enroll())
    monkeypatch.setitem(PINNED, model.name, FIRST)
    model.forget()
    assert label_from(file) == "a"


@pytest.mark.parametrize("pinned", [FIRST, SECOND])
def test_a_mirror_with_only_main_works_and_so_does_its_cache(model, monkeypatch, capsys, pinned):
    monkeypatch.setitem(PINNED, model.name, pinned)
    model.hub.main_only = True
    file = model.enroll()
    assert stored(file)["revision"] == FIRST
    assert (f"revision {pinned} can't be had" in capsys.readouterr().err) == (pinned != FIRST)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    model.forget(cache=False)
    assert label_from(file) == label_from(as_released(file)) == "a"


def test_every_named_encoder_is_pinned():
    models = [entry["model"] for entry in NAMED_ENCODERS.values()]
    assert [name for name in models if not {name, f"timm/{name}"} & set(PINNED)] == []
