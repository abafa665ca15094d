"""Stage `fingerprint_inputs`: hashes the data that each experiment reads."""

import functools

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import unknowns_source
from pipeline.params import Params

from foac.core.storage.files import atomic_folder, file_digest, read_json, write_json


def main(dataset: str) -> None:
    """Write a file for each experiment on DATASET, which changes only if its data do."""
    digest = functools.cache(file_digest)
    common = [
        paths.needed("splits", dataset, "clips.csv"),
        paths.needed("audio", dataset, "audio.npy"),
        paths.needed("features", f"{dataset}.npy"),
    ]
    unknowns = paths.data("unknowns", dataset)
    if other := unknowns_source(Params(), dataset):
        common += [paths.needed("splits", other, "clips.csv"), *sorted(unknowns.glob("*.npy"))]
    with atomic_folder(paths.data("inputs", dataset)) as folder:
        for name, encoders in read_json(paths.needed("fingerprints", "readers.json")).items():
            files = common + [
                file
                for encoder in encoders
                for home in ("encoders", "embeddings")
                for file in sorted(paths.data(home, dataset, encoder).glob("[!.]*"))
            ]
            files += [file for encoder in encoders for file in unknowns.glob(f"maps/{encoder}.npy")]
            digests = {file.as_posix(): digest(file) for file in files}
            write_json(folder / f"{name}.json", {"data": digests})


if __name__ == "__main__":
    run(main)
