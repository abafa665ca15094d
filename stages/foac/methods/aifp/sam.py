"""SAM (Eq 11): positions count more the more they resemble their clip as a whole."""

from torch import Tensor

from foac.methods.aifp.scm import Converted


def sam(maps: Converted, shares: Tensor) -> Tensor:
    """The prototypes (E, C, N, D). `shares` (E, N, S) averages each class's clips."""
    products = maps.inner_products()
    with_pooled = products.mean(dim=-1)  # each position's product with GAP(ê^s)
    squared_lengths = products.diagonal(dim1=-2, dim2=-1) * with_pooled.mean(dim=-1, keepdim=True)
    salience = with_pooled * squared_lengths.clamp_min(1e-12).rsqrt()  # W_s
    return maps.class_sums((1 + salience) / salience.shape[-1], shares)
