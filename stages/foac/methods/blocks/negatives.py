"""TANE's calibrated and negative prototypes, on which OPP builds."""

from torch import Tensor, nn
from torch.nn import functional as F

from foac.methods.base import Banks, Task
from foac.methods.blocks.attention import BankAttention


class Negatives(nn.Module):
    def __init__(self, banks: Banks) -> None:
        super().__init__()
        # The source starts from a linear classifier's rows, which are about unit length.
        self.bank = nn.Parameter(F.normalize(banks.class_means, dim=1))
        self.calibrate = BankAttention(banks.width)
        self.negate = BankAttention(banks.width)

    def forward(self, task: Task) -> tuple[Tensor, Tensor]:
        """The calibrated prototypes and one negative for each, both (E, N, D)."""
        prototypes = task.class_means(task.support.mean(dim=2))
        calibrated = self.calibrate(prototypes, self.bank, task.visible)
        return calibrated, self.negate(calibrated, self.bank, task.visible)
