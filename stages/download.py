"""Stage `download`: turns a dataset into one array of equal windows."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params
from pipeline.sources import source_of

from foac.research.datasets.folder import is_listing
from foac.research.datasets.pack import pack
from foac.research.datasets.precomputed import lists_embeddings, pack_embeddings
from foac.research.datasets.source import DownloadJob, Network


def main(dataset: str) -> None:
    """Fetch, render or read the clips of DATASET, and pack them as windows of one length."""
    params = Params()
    listing = paths.data("sources", dataset)
    stop = params["download.unreadable"] == "stop"
    if is_listing(listing) and lists_embeddings(listing):
        pack_embeddings(listing, paths.data("audio", dataset), stop)
        return
    source = source_of(params, dataset, is_listing(listing))
    job = DownloadJob(
        dataset,
        params["features.sample_rate_hz"],
        listing,
        store=paths.scratch("downloads", dataset),
        root=paths.project_root(),
        network=params.block("download.network", Network),
    )
    pack(source, job, paths.data("audio", dataset), stop_on_unreadable=stop)


if __name__ == "__main__":
    run(main)
