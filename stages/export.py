"""Stage `export`: writes a trained method and its encoder to one file."""

from pipeline import paths
from pipeline.command import run
from pipeline.experiment import corpus_of, head_of, method_of
from pipeline.params import Params

from foac.core.storage.files import read_json
from foac.core.storage.tensor_files import state_of
from foac.methods.exports import ExportedMethod, write_export
from foac.methods.registry import require_inductive
from foac.research.episodes.cells import Unsupported


def main(dataset: str, method: str) -> None:
    """Write METHOD's head on DATASET, with its encoder, for `foac enroll --encoder`."""
    params = Params()
    spec, corpus = method_of(params, method), corpus_of(params, dataset, method)
    target = paths.data("exports", dataset, f"{method}.safetensors")
    require_inductive(spec, str(target))
    try:
        head = head_of(params, dataset, method, "few_shot")
    except Unsupported:
        head = head_of(params, dataset, method, "one_shot")
    encoder = spec.settings.encoder
    exported = ExportedMethod(
        method,
        spec.entry(),
        corpus.max_steps,
        read_json(paths.needed("splits", dataset, "about.json"))["seconds"],
        state_of(head.method),
        corpus.banks(encoder),
    )
    write_export(target, encoder, head.encoder or corpus.load_encoder(encoder), exported)


if __name__ == "__main__":
    run(main)
