"""Within-class covariance normalisation (Hatch et al., Interspeech 2006), for few clips.

The clips are far fewer than the dimensions, so all is worked out from their inner products.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from foac.core.compute.scaling import damped

RIDGE_UNIT = 1e-3  # a ridge of 1 is this share of the within-class scatter's trace
_KNEE = 0.2  # of the mean variance between classes: directions above it get most of the boost


def within_classes(values: Tensor, labels: Tensor) -> Tensor:
    """Each row less the mean of its class."""
    members = F.one_hot(labels.unique(return_inverse=True)[1]).to(values)
    return values - members @ (members.T @ values / members.sum(dim=0)[:, None])


def damping(offsets: Tensor, ridge: Tensor) -> Tensor:
    """Rows B, (…, n, D), for which x − x BᵀB is x (I + offsetsᵀ offsets / ridge)^(−1/2)."""
    variances, directions = torch.linalg.eigh((offsets @ offsets.mT).cpu().double())
    limit = ridge.cpu().double().clamp_min(1e-9)[..., None]
    root = (1 + variances.clamp_min(0) / limit).sqrt()
    gains = (limit * root * (root + 1)).rsqrt()  # the root of (1 − 1 / root) / variance
    return (gains[..., None] * directions.mT).to(offsets) @ offsets


def projection(
    values: Tensor, labels: Tensor, ridge: float | None, between: float, width: int
) -> Tensor:
    """(width, D): whitens, and then keeps `width` coordinates.

    Up to half of them are the whitened clips' principal directions. As in PLDA, those in which
    classes differ count more, by up to `between`. The others are a random sketch of all that is
    left, which new classes need as well. With no `ridge`, nothing is whitened.
    """
    basis = values[:0]
    if ridge is not None:
        offsets = within_classes(values, labels)
        basis = damping(offsets, ridge * RIDGE_UNIT * offsets.square().sum())
    white = F.normalize(damped(values, basis), dim=1)
    variances, mixes = (part.flip(-1) for part in torch.linalg.eigh((white @ white.T).double()))
    count = min(width // 2, int((variances > 1e-5 * variances[0]).sum()))
    knee = _KNEE * variances[: len(labels.unique())].mean()
    variances = variances[:count]
    principal = (mixes[:, :count] / variances.sqrt()).T.float() @ white
    gains = (1 + between * variances / (variances + knee)).sqrt().float()
    noise = torch.randn(width - count, values.shape[1], generator=torch.Generator().manual_seed(0))
    sketch = damped(noise / (width - count) ** 0.5, principal)
    return damped(torch.cat([gains[:, None] * principal, sketch]), basis)
