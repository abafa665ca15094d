"""`best`'s scoring."""

import pytest
import torch

from common import build, close
from foac.methods.base import Task
from foac.methods.best import BestSettings, Scoring


def test_a_cosine_counts_for_less_where_base_clips_crowd():
    settings = BestSettings(support_ridge=None, recentre=False, cohort_share=0.5)
    scoring = Scoring(settings, torch.eye(2), torch.eye(2), torch.tensor([[1.0, 0], [-1, 0]]))
    close(scoring(torch.tensor([[0.6, 0.8]])), [[0.6 - 0.25 - 0.15, 0.8 - 0.15]])


def test_the_supports_own_scatter_is_damped():
    support = torch.tensor([[1.0, 0, 2], [1, 0, -0.5], [0, 1, 0.5], [0, 1, -2]])
    task = Task(
        support[None, :, None],
        torch.tensor([[0, 0, 1, 1]]),
        torch.tensor([[[[0.0, 1, 2]]]]),
        way=2,
    )
    nearest = {
        ridge: int(build("best", 3, support_ridge=ridge, cohort_weight=0)(task).logits.argmax())
        for ridge in (None, 0.25)
    }
    assert nearest == {None: 0, 0.25: 1}


@pytest.mark.parametrize(("shift", "moves"), [(0, False), (3, True)])
def test_the_origin_moves_only_for_support_from_elsewhere(shift, moves):
    torch.manual_seed(0)
    scoring = Scoring(BestSettings(), torch.randn(5, 100) + shift, torch.eye(5))
    assert bool(scoring.centre.any()) == moves
