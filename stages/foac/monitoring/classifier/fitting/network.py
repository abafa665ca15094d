"""The detector's network, which compares each moment of a recording with a class's support.

It is trained once, on made-up scenes, and serves every class. Tensors have a batch first. A step
is two frames of a spectrogram, and spans are in frames, with a row of zeros for none.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.monitoring.detector.spectrogram import BANDS

POINTS = 8  # a marked sound is remembered at so many moments
_VIEWS, _DEPTH = (
    4,
    32,
)  # a step's embedding is so many unit vectors, of which the first is not learnt
_OWN, _WIDTH, _HIDDEN = 12, 96, 64  # the first: what the decoder gets of a step without comparing
_QUIET = 0.5  # the picture of noise


class Memory(NamedTuple):
    """What a scan needs of a class's support. A vector of zeros stands for none."""

    profile: Tensor  # (bands,): how much the examples fill each
    right: Tensor  # (views, examples, points, depth)
    wrong: Tensor  # the same, of the sounds that were marked wrong
    others: Tensor  # (views, steps, depth), of all that is not the class
    sizes: Tensor  # (examples,): the logarithm of each one's length over the usual one
    filters: Tensor  # (views × depth, points): a ridge regression for each point of a call
    offsets: Tensor  # (points,): their steps from the middle of a usual call
    facts: Tensor  # how alike the examples are, and how near the other sounds come


def _layer(inputs: int, outputs: int, size: tuple[int, int], **options: object) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, size, bias=False, **options)  # type: ignore[arg-type]
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class _InTime(nn.ModuleList):
    def __init__(self, width: int, reaches: tuple[int, ...]) -> None:
        super().__init__(
            _layer(width, width, (1, 3), padding=(0, n), dilation=(1, n)) for n in reaches
        )

    def forward(self, maps: Tensor) -> Tensor:
        for layer in self:
            maps = maps + layer(maps)
        return maps


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.shapes = nn.Sequential(
            _layer(2, 16, (4, 4), stride=2, padding=1),
            _layer(16, 32, (3, 3), stride=(2, 1), padding=1),
            _layer(32, 48, (3, 3), stride=(2, 1), padding=1),
            _layer(48, 64, (2, 1), stride=(2, 1)),
            nn.Conv2d(64, _WIDTH, (BANDS // 16, 1)),
        )
        self.context = _InTime(_WIDTH, (1, 2, 3))
        self.near = nn.Conv2d(_WIDTH, _DEPTH, 1)
        self.far = nn.Conv2d(_WIDTH, (_VIEWS - 2) * _DEPTH + _OWN, 1)
        self.ridge = nn.Parameter(torch.tensor(-3.0))
        self.mix = _layer(14 * _VIEWS + _OWN + 8, _HIDDEN, (1, 1))
        self.decoder = _InTime(_HIDDEN, (1, 2, 6, 1))
        self.output = nn.Conv2d(_HIDDEN, 4, 1)
        with torch.no_grad():
            self.output.weight *= 0.1
            self.output.bias.copy_(torch.tensor([-3.0, 0, 0, -1.5]))  # type: ignore[union-attr]

    def forward(self, picture: Tensor, *memory: Tensor) -> Tensor:
        """(steps, 4): the logit of a call's middle, the logarithms of the distances to its start
        and its end in usual halves of a call, and the logit of any part of one."""
        known = Memory(*memory)
        return self.decode(*self.embed(picture, known.profile), known)

    def embed(self, picture: Tensor, profile: Tensor) -> tuple[Tensor, Tensor]:
        """(frames, bands) to (views, steps, depth), and (steps, own)."""
        plain = picture.transpose(1, 2) - _QUIET
        both = torch.stack([plain, plain * profile[..., None]], dim=1)
        maps = self.shapes(both.contiguous(memory_format=torch.channels_last))
        learnt = torch.cat([self.near(maps), self.far(self.context(maps))], dim=1)[:, :, 0].float()
        # With a constant beside it, the cosine of two quiet steps is high too.
        blurred = F.avg_pool2d(both[:, 1:].float(), (4, 2), 2)[:, 0].relu()
        views = torch.cat([F.pad(blurred, (0, 0, 0, 1), value=0.5), learnt[:, :-_OWN]], dim=1)
        views = views.unflatten(1, (_VIEWS, _DEPTH)).transpose(2, 3)
        return F.normalize(views, dim=-1), learnt[:, -_OWN:].transpose(1, 2)

    def remember(
        self, views: Tensor, profile: Tensor, right: Tensor, wrong: Tensor, is_gap: Tensor
    ) -> Memory:
        """From the embedded support, its spans, and whether each of its steps is a gap."""
        has, has_wrong = _exists(right), _exists(wrong)
        count, halves = has.sum(1, keepdim=True), half_of(right)[:, None]
        offsets = (_places(views) * halves / 2).round().long()
        calls, mistakes = _points(views, right), _points(views, wrong)
        gaps = views * is_gap[:, None, :, None]
        others = torch.cat([gaps, mistakes.flatten(2, 3)], dim=2)
        sizes = ((right[..., 1] - right[..., 0]).clamp_min(2) / 2 / halves).log() * has

        def mean(values: Tensor) -> Tensor:
            return (values * has[:, None]).sum(-1) / count

        # Each example against the rest, as a new call will be.
        apart = 1 - torch.eye(right.shape[1], device=views.device)
        pairs = calls.flatten(3) @ calls.flatten(3).mT / POINTS * apart
        nearest, flat = pairs.amax(-1), calls.flatten(2, 3)
        crowd = (flat @ others.mT).amax(-1).relu().unflatten(-1, (-1, POINTS)).mean(-1)
        with torch.no_grad():
            rival = (_aligned(_cosines(views, calls), offsets).amax(-1) * is_gap[..., None]).amax(1)
        by_view = [
            mean(nearest),
            (nearest + 9 * (1 - has[:, None])).amin(-1),
            mean(pairs.sum(-1)) / (count - 1).clamp_min(1),
            mean(crowd),
            rival,
            mean((calls.flatten(3) @ mistakes.flatten(3).mT).amax(-1).relu()) / POINTS,
        ]
        filters, fit = self._regression(calls, count, gaps, is_gap, mistakes, has_wrong)
        spread = (sizes.square().sum(1, keepdim=True) / count).sqrt()
        amounts = [(own.sum(1, keepdim=True) + 1).log() / 3 for own in (has_wrong, is_gap)]
        facts = [*by_view, fit, count.rsqrt(), halves.log() - 2, spread, *amounts]
        return Memory(
            profile, calls, mistakes, others, sizes, filters, offsets, torch.cat(facts, 1)
        )

    def _regression(
        self,
        calls: Tensor,
        count: Tensor,
        gaps: Tensor,
        is_gap: Tensor,
        mistakes: Tensor,
        has_wrong: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """Filters that tell each point of a call from all else, and how well they fit."""

        def moments(steps: Tensor, total: Tensor) -> Tensor:
            rows = steps.transpose(1, 2).flatten(2)
            return rows.mT @ rows / total[..., None]

        gram = moments(calls.flatten(2, 3), count * POINTS)
        gram = gram + moments(gaps, is_gap.sum(1, keepdim=True) + POINTS)
        gram = gram + moments(mistakes.flatten(2, 3), (has_wrong.sum(1, keepdim=True) + 2) * POINTS)
        gram = gram + _VIEWS * self.ridge.exp() * torch.eye(gram.shape[1], device=gram.device)
        means = calls.sum(2).transpose(2, 3).flatten(1, 2) / count[..., None]
        filters = torch.linalg.solve(gram, means)
        return filters, (filters.mean(2) * means.mean(2)).sum(1, keepdim=True)

    def decode(self, views: Tensor, own: Tensor, memory: Memory) -> Tensor:
        cosines = _cosines(views, memory.right)  # (steps, points, views, examples)
        count = (memory.right[:, 0, :, 0].abs().sum(-1) > 0).sum(1)[:, None, None]
        by_point, whole = cosines.amax(-1), _aligned(cosines, memory.offsets)
        fitted = views.transpose(1, 2).flatten(2) @ memory.filters
        by_view = [
            by_point.amax(2),
            cosines.amax(2).relu().sum(-1) / count,
            ((12 * by_point).softmax(2) * _places(views)[:, None]).sum(2),
            (views @ memory.others.mT).amax(-1).relu().transpose(1, 2),
            whole.amax(-1),
            whole.sum(-1) / count,
            ((20 * whole).softmax(-1) * memory.sizes[:, None, None]).sum(-1),
            _aligned(_cosines(views, memory.wrong), memory.offsets).amax(-1),
        ]
        regressed = [
            fitted.mean(-1, keepdim=True),
            _aligned(fitted[..., None, None], memory.offsets)[..., 0] / 2,
        ]
        facts = memory.facts[:, None].expand(-1, views.shape[2], -1)
        features = torch.cat([*by_view, *regressed, own / 10, facts], dim=-1)
        maps = features.transpose(1, 2)[:, :, None]
        return self.output(self.decoder(self.mix(maps)))[:, :, 0].transpose(1, 2)


def half_of(spans: Tensor) -> Tensor:
    """Half the usual length, in frames."""
    lengths = (spans[..., 1] - spans[..., 0]).clamp_min(2).log() * _exists(spans)
    return (lengths.sum(-1) / _exists(spans).sum(-1)).exp() / 2


def profile_of(picture: Tensor, right: Tensor, band: Tensor) -> Tensor:
    """From 0 to 1 in each band: how much of the examples is there. `band` is where they may be."""
    times = torch.arange(picture.shape[1], device=picture.device) + 0.5
    inside = (times > right[..., :1] - 0.5) & (times < right[..., 1:] + 0.5)
    energy = inside.float() @ (picture - _QUIET).relu().square() * band[:, None]
    shares = (energy / (energy.amax(-1, keepdim=True) + 1e-3) * _exists(right)[..., None]).sum(1)
    shares = F.avg_pool1d(F.max_pool1d(shares[:, None], 5, 1, 2), 3, 1, 1)[:, 0]
    return (shares / (shares.amax(-1, keepdim=True) + 1e-3) + 1e-3).sqrt()


def _exists(spans: Tensor) -> Tensor:
    return (spans[..., 1] > spans[..., 0]).float()


def _places(like: Tensor) -> Tensor:
    """Of the points, from −1 at a call's start to 1 at its end."""
    return (torch.arange(POINTS, device=like.device) * 2 + 1) / POINTS - 1


def _points(views: Tensor, spans: Tensor) -> Tensor:
    """(views, spans, points, depth)."""
    frames = spans.mean(-1, keepdim=True) + spans.diff() / 2 * _places(views)
    steps = (frames / 2).long().clamp(0, views.shape[2] - 1).flatten(1)
    chosen = views.gather(2, steps[:, None, :, None].expand(-1, _VIEWS, -1, _DEPTH))
    return chosen.unflatten(2, (-1, POINTS)) * _exists(spans)[:, None, :, None, None]


def _cosines(views: Tensor, points: Tensor) -> Tensor:
    """(steps, points, views, spans)."""
    cosines = views @ points.transpose(2, 3).flatten(2, 3).mT
    return cosines.unflatten(-1, (POINTS, -1)).permute(0, 2, 3, 1, 4).contiguous()


def _aligned(cosines: Tensor, offsets: Tensor) -> Tensor:
    """The mean over the points, each at its own distance from the step, give or take one."""
    batch, steps = cosines.shape[:2]
    rows = cosines.flatten(2)
    padded = torch.cat([rows[:, :1], rows, rows[:, -1:]], dim=1)
    best = torch.maximum(torch.maximum(padded[:, :-2], padded[:, 2:]), rows)
    device = cosines.device
    at = (torch.arange(steps, device=device)[:, None] + offsets[:, None]).clamp(0, steps - 1)
    at = at + torch.arange(batch, device=device)[:, None, None] * steps
    at = at * POINTS + torch.arange(POINTS, device=device)
    chosen = best.reshape(batch * steps * POINTS, -1).index_select(0, at.flatten())
    return chosen.reshape(cosines.shape).mean(2).relu()
