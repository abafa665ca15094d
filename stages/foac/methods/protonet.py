"""The yardstick: class means and the largest cosine (Eq 1-2; Snell et al., NeurIPS 2017)."""

from foac.methods.base import Method, MethodSettings, Prediction, Task
from foac.methods.blocks.rejection import cosine_scores
from foac.methods.blocks.similarity import cosines


class ProtoNet(Method[MethodSettings]):
    def forward(self, task: Task) -> Prediction:
        support, queries = task.embeddings()
        logits = cosines(queries, task.class_means(support))
        return Prediction(logits, logits.amax(dim=-1), scores=cosine_scores(logits))


METHOD = ProtoNet
