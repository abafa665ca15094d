import numpy as np
import pytest
import timm
import torch

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders import pretraining, winograd
from foac.encoders.backbones.timm import TimmSettings
from foac.encoders.convolutions import OneChannel, SmallMap
from foac.encoders.losses import AugmentedPrototypes, Objective
from foac.encoders.maps import class_means, encode, pool
from foac.encoders.pretraining import Pretraining, PretrainSettings
from foac.encoders.registry import new_encoder
from foac.encoders.storage import load_encoder, save_encoder
from helpers import close


def resnet18():
    return new_encoder(TimmSettings(), FrontEnd(), "scratch")


def augmented(alpha):
    module = AugmentedPrototypes(2, 2, alpha, temperature=0.1)
    module.prototypes.data = torch.tensor([[0.0, 0], [1, 1]])
    module.margins.data = torch.tensor([9.0, 0.25])
    return module


def test_eq_3():
    maps = np.array([[[1, 0], [3, 0]], [[0, 8], [0, 8]], [[4, 2], [4, 2]]], np.float16)
    close(class_means(pool(maps), np.array([0, 1, 0])), [[3, 1], [0, 8]])


def test_eq_4():
    close(augmented(1).distances(torch.tensor([[3.0, 4]])), [[25 / 2, 13 / 2]])


def test_eq_5_and_6_favour_the_farthest_prototype():
    loss, logits = augmented(0)(torch.zeros(1, 2), torch.tensor([1]))
    close(logits, [[0, 10]])
    assert loss.item() == pytest.approx(4.54e-5, rel=0.01)


def test_eq_7_and_8():
    module = augmented(alpha=2)
    loss, _ = module(torch.zeros(1, 2), torch.tensor([1]))
    close(loss, 4.54e-5 + 2 * (1 - 0.25) ** 2)
    loss.backward()
    close(module.margins.grad, [0, -3])


def test_cross_entropy_pretraining_keeps_eq_8_from_the_encoder():
    objective, labels = Objective(augmented(1), cross_entropy=True), torch.tensor([1])
    embeddings = torch.rand(1, 2, requires_grad=True)
    objective(embeddings, labels)[0].backward()
    plain = torch.nn.functional.cross_entropy(objective.linear(embeddings), labels)
    close(embeddings.grad, torch.autograd.grad(plain, embeddings)[0])
    assert objective.augmented.prototypes.grad.any()


def test_the_encoder_is_a_resnet18_and_survives_its_file(tmp_path):
    encoder, clips = resnet18(), torch.randn(2, 80, 101)
    plain = timm.create_model("resnet18", in_chans=1, num_classes=0).eval()
    plain.load_state_dict(encoder.network.state_dict())
    assert encoder(clips).shape == (2, 512, 3, 4)
    close(encoder(clips), plain.forward_features(encoder.band_norm(clips)[:, None]).detach())
    save_encoder(encoder, tmp_path / "e")
    assert torch.equal(load_encoder(tmp_path / "e")(clips), encoder(clips))


def test_fewer_time_steps_leave_the_embedding_as_it_is():
    encoder, clips = resnet18(), np.random.default_rng(0).normal(size=(2, 80, 201))
    whole, short = encode(encoder, clips, None), encode(encoder, clips, 4)
    assert (whole.shape[1], short.shape[1]) == (21, 12)
    close(short.mean(1), whole.mean(1))


@pytest.mark.parametrize("frames", [8, 16, 17])
def test_gradients_of_very_short_clips_are_sound(frames):
    encoder = resnet18()
    encode(encoder, np.random.default_rng(0).normal(size=(8, 80, frames)), None).sum().backward()
    # With one column of input, a kernel's outer columns meet only padding.
    outer = encoder.network.layer4[0].conv1.weight.grad[..., 0]
    assert not outer.any()


@pytest.mark.parametrize("size", [(3, 4), (5, 7), (8, 1), (16, 21)])
@pytest.mark.parametrize(
    ("kind", "channels", "kernel", "stride", "padding"),
    [
        (SmallMap, 3, 3, 1, 1),
        (SmallMap, 3, 3, 2, 1),
        (SmallMap, 3, 1, 2, 0),
        (OneChannel, 1, 7, 2, 3),
        (OneChannel, 1, 3, 1, 1),
        (OneChannel, 1, 1, 2, 0),
    ],
)
def test_quick_convolutions_equal_torchs(size, kind, channels, kernel, stride, padding):
    def convolve(images, weight):
        return kind.apply(images, weight, (stride,) * 2, (padding,) * 2)

    equals_torchs(convolve, size, channels, kernel, stride, padding)


@pytest.mark.parametrize("size", [(1, 1), (3, 4), (5, 7), (10, 13), (2, 16)])
def test_winograds_convolution_equals_torchs(size):
    equals_torchs(winograd.convolve, size, channels=3, kernel=3, stride=1, padding=1)


def equals_torchs(convolve, size, channels, kernel, stride, padding):
    torch.manual_seed(0)
    inputs = [
        torch.randn(*shape, dtype=torch.float64, requires_grad=True)
        for shape in [(2, channels, *size), (4, channels, kernel, kernel)]
    ]
    ours = convolve(*inputs)
    theirs = torch.nn.functional.conv2d(*inputs, None, stride, padding)
    above = torch.randn_like(theirs)
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(*(torch.autograd.grad(y, inputs, above) for y in (ours, theirs)))


def fit(checkpoint, epochs=3, **settings):
    training = Pretraining(
        FrontEnd(bands=16),
        2,
        PretrainSettings(batch_size=8, **settings),
        TimmSettings(),
        "scratch",
        0,
    )
    labels = np.arange(16) % 2
    features = np.random.default_rng(0).normal(size=(16, 16, 8)).astype(np.float16)
    features[labels == 1, :8] += 2
    return training, training.fit(features, np.arange(16), labels, epochs, checkpoint)


def test_an_interrupted_training_resumes_to_the_same_result(tmp_path, monkeypatch, capsys):
    unbroken, history = fit(tmp_path / "unbroken")
    assert history[-1]["loss"] < history[0]["loss"]
    save = pretraining.save_checkpoint

    def die_in_the_second_epoch(path, model, optimiser, history):
        if len(history) == 2:
            raise KeyboardInterrupt
        save(path, model, optimiser, history)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pretraining, "save_checkpoint", die_in_the_second_epoch)
        fit(tmp_path / "broken")
    resumed, resumed_history = fit(tmp_path / "broken")
    assert "resuming after epoch 1 of 3" in capsys.readouterr().err
    assert resumed_history == history
    torch.testing.assert_close(resumed.state_dict(), unbroken.state_dict(), rtol=0, atol=0)


def test_a_loss_that_is_not_finite_stops_the_run(tmp_path):
    with pytest.raises(FoacError, match=r"the loss is (nan|inf).*pretrain.learning_rate"):
        fit(tmp_path / "checkpoint", learning_rate=1e30)
