"""Revisions of models, from a hub on loopback whose models change."""

import itertools
import re
from types import SimpleNamespace

import pytest
import timm
import torch
from huggingface_hub import constants
from safetensors.torch import save_file

import foac
from common import tiny_whisper, tone
from foac.core.storage.tensor_files import read_tensors, write_tensors
from foac.encoders.catalogue import NAMED_ENCODERS
from foac.encoders.hub import PINNED
from foac.monitoring.classifier.features import encoders
from foac.monitoring.classifier.features.encoder_set import find_encoders
from hosts import Hub, serving
from stand_ins import high_examples, tiny_onnx, tiny_transformer

FIRST, SECOND = "1" * 40, "2" * 40


def tiny_resnet(folder, seed):
    torch.manual_seed(seed)
    folder.mkdir()
    save_file(timm.create_model("test_resnet").state_dict(), folder / "model.safetensors")
    return folder


def onnx_with_external_data(folder, seed):
    saving = {"save_as_external_data": True, "location": "weights.bin"}
    return tiny_onnx(folder / "model.onnx", seed=seed, **saving).parent


def like_perch(folder, seed):
    """It has the tensors that Perch's model card lists, and no metadata."""
    outputs = ("embedding", "spatial_embedding", "logits")
    path, shape = folder / NAMED_ENCODERS["perch"]["file"], ("batch", 160_000)
    return tiny_onnx(path, outputs, shape, {}, seed, step=10_000, copies=192).parent


MODELS = {
    "timm": ("timm/test_resnet.r160_in1k", tiny_resnet),
    "whisper": ("someone/whisper-x", tiny_whisper),
    "transformers": ("someone/speech", tiny_transformer),
    "onnx": ("someone/birds:file=model.onnx", onnx_with_external_data),
}


@pytest.fixture(params=MODELS.values(), ids=MODELS)
def model(request, tmp_path, monkeypatch):
    """A model with one commit, on a hub that the clients take for theirs."""
    (word, make), caches = request.param, itertools.count()
    name = word.partition(":")[0]

    def forget(cache=True):
        """As in a new process and, with `cache`, on another machine."""
        encoders._fetch.cache_clear()
        if cache:
            monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / f"cache{next(caches)}"))

    def publish(commit):
        hub.publish(name, commit, make(tmp_path / commit, seed=int(commit[0])))

    def enroll():
        foac.enroll({"a": (tone(), 16_000)}, encoder=word).save(tmp_path / "c.foac")
        return tmp_path / "c.foac"

    with serving(Hub) as hub:
        template = hub.url + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(constants, "ENDPOINT", hub.url)
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr("transformers.utils.hub._hf_api", None, raising=False)
        # A kept graph would stand in for the weights that these tests are about.
        monkeypatch.setattr(
            "foac.monitoring.classifier.features.extractors.encoder_graph", lambda *_: None
        )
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


def test_a_classifier_whose_encoder_is_out_of_reach_says_what_to_do(model, monkeypatch):
    file = model.enroll()
    model.forget()
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    with pytest.raises(foac.FoacError, match=r"must be downloaded.*--with-encoder") as caught:
        label_from(file)
    assert "name and depth" not in str(caught.value)


@pytest.mark.parametrize("model", [MODELS["whisper"], MODELS["transformers"]], indirect=True)
def test_pickled_weights_are_refused_and_no_conversion_is_sought(model):
    files = model.hub.commits[model.name][FIRST]
    files["pytorch_model.bin"] = files.pop("model.safetensors")
    with pytest.raises(foac.FoacError, match=r"has no model\.safetensors"):
        model.enroll()
    assert model.hub.requests
    assert not [path for path in model.hub.requests if re.search("refs|discussions|commits", path)]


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


@pytest.mark.parametrize("model", [(NAMED_ENCODERS["perch"]["model"], like_perch)], indirect=True)
def test_perch_by_name_on_a_stand_in_with_its_tensors(model, tmp_path):
    examples = high_examples(takes=2)
    perch = find_encoders("perch").parts["perch"]
    layers = perch.layers(perch.front(torch.ones(1, 32_000)))
    assert [layer.shape for layer in layers] == [(1, 1_536, 4, 4), (1, 1_536, 1, 1)]
    assert perch.hub_commit == FIRST and perch.front_end.sample_rate_hz == 32_000
    copy = f"perch:model={tmp_path / FIRST / NAMED_ENCODERS['perch']['file']}"
    assert find_encoders(copy).fingerprint == find_encoders("perch").fingerprint
    first = {name: clips[0] for name, clips in examples.items()}
    classifier = foac.enroll(first, sample_rate=32_000, encoder="perch")
    table = classifier.classify([clips[1] for clips in examples.values()], 32_000)
    assert list(table.label) == list(examples)


@pytest.mark.parametrize("model", [MODELS["onnx"]], indirect=True)
@pytest.mark.parametrize("word", ["someone/birds:file=other.onnx", "someone/other"])
def test_a_model_that_the_hub_lacks_is_refused(model, word):
    with pytest.raises(foac.FoacError, match=r"other.* can't be loaded"):
        find_encoders(word)


def test_every_named_encoder_that_has_been_run_is_pinned():
    models = [entry["model"] for name, entry in NAMED_ENCODERS.items() if name != "perch"]
    assert [name for name in models if not {name, f"timm/{name}"} & set(PINNED)] == []
