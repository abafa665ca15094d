"""What a method is given, and what it returns.

Shapes: E episodes, S support clips, M queries, N known classes, H base classes,
m positions in a feature map, D its width.
"""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import Field, NonNegativeFloat, PositiveFloat
from torch import Tensor, nn
from torch.nn import functional as F

from foac.core.settings import Settings


@dataclass(frozen=True)
class Task:
    """A batch of episodes, without their answers."""

    support: Tensor  # (E, S, m, D)
    labels: Tensor  # (E, S), from 0 to way − 1
    queries: Tensor  # (E, M, m, D), known and unknown mixed
    way: int
    visible: Tensor | None = None  # (E, H): in training, the bank rows that may be looked at
    leaked: Tensor | None = None  # the known queries alone; only for a method that says it `leaks`
    mean_query: Tensor | None = None  # (E, 1, m, D); only for a method that `pools_queries`

    def shares(self) -> Tensor:
        """(E, N, S): each support clip's weight in each class's mean."""
        members = F.one_hot(self.labels, self.way).mT.to(self.support.dtype)
        return members / members.sum(dim=2, keepdim=True)

    def class_means(self, values: Tensor) -> Tensor:
        """Eq 1: (E, S, …) of the support to (E, N, …)."""
        return (self.shares() @ values.flatten(2)).unflatten(2, values.shape[2:])

    def episode(self, index: int) -> "Task":
        """A batch of that one alone."""
        batched = {name: value for name, value in vars(self).items() if isinstance(value, Tensor)}
        own: dict[str, Any] = {name: value[index : index + 1] for name, value in batched.items()}
        return replace(self, **own)

    def embeddings(self) -> tuple[Tensor, Tensor]:
        """The means over positions: support (E, S, D) and queries (E, M, D)."""
        return self.support.mean(dim=2), self.queries.mean(dim=2)


@dataclass(frozen=True)
class Prediction:
    logits: Tensor  # (E, M, N)
    score: Tensor  # (E, M); higher means more surely known
    accepted: Tensor | None = None  # (E, M), if the method has a rejection rule of its own
    scores: dict[str, Tensor] = field(default_factory=dict)  # further scores by name, each (E, M)


@dataclass(frozen=True)
class Banks:
    """What pre-training knows of the base classes."""

    class_means: Tensor  # (H, D): P^bc
    augmented: Tensor  # (H, D): P^ab
    clips: Tensor | None = None  # (any, D): the embeddings of a sample of base clips
    clip_labels: Tensor | None = None  # (any,): each of those clips' row in `class_means`

    @property
    def width(self) -> int:
        return self.class_means.shape[1]


class MethodSettings(Settings):
    encoder: str = "resnet18"


class TrainedSettings(MethodSettings):
    """A method whose settings derive from this one is meta-trained."""

    optimiser: Literal["sgd", "nesterov", "adam"] = "nesterov"
    learning_rate: PositiveFloat = 1e-3
    boost: PositiveFloat = 1.0  # multiplies the rate where the grid's budget is a short one
    weight_decay: NonNegativeFloat = 5e-4
    # The rate is multiplied by `decay` at each of these shares of the training.
    milestones: list[Annotated[float, Field(gt=0, lt=1)]] = Field(default=[0.2, 0.4, 0.6, 0.8])
    decay: float = Field(default=0.5, gt=0, le=1)
    tune_encoder: bool = False
    encoder_rate: PositiveFloat = 2e-4
    encoder_boost: PositiveFloat = 10.0  # as `boost`, for that rate
    # A tuned encoder's BatchNorm keeps its statistics, takes those of each episode, or takes them
    # apart for the support, the known queries and the unknown ones.
    encoder_norm: Literal["fixed", "episode", "parts"] = "fixed"
    # As in AIFP's code: all epochs have the same episodes, and in an episode's twin a support clip
    # may be a query too.
    released_episodes: bool = False


SettingsT = TypeVar("SettingsT", bound=MethodSettings)


class Method(nn.Module, Generic[SettingsT]):
    """Subclass this in `methods/NAME.py`, and set `METHOD` there to the subclass."""

    Settings: ClassVar[type[MethodSettings]] = MethodSettings
    caveat: ClassVar[str] = ""  # printed with every table, as "reconstructed" or "stand-in"
    conjugate: ClassVar[bool] = False  # train on each episode twice, the halves swapped

    transductive = False  # does one query's result depend on the others?
    uses_maps = False  # if not, it gets maps of one position: the embedding
    pools_queries = False  # if so, only the support keeps its maps; see `Task.mean_query`
    leaks = False  # if so, the protocol fills `Task.leaked` and marks every result

    def __init__(self, settings: SettingsT, banks: Banks) -> None:
        super().__init__()
        self.settings = settings

    def forward(self, task: Task) -> Prediction:
        raise NotImplementedError

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        """The training loss. `answers` is (E, M), with `task.way` for unknown."""
        return F.cross_entropy(
            self(task).logits.flatten(0, 1), answers.flatten(), ignore_index=task.way
        )

    def prototypes(self, task: Task) -> Tensor | None:
        """For Fig. 9b: (E, N + 1, D), the open-set prototype last. None if there are none."""
        return None

    def parameter_count(self, way: int) -> int:
        return sum(parameter.numel() for parameter in self.parameters())
