"""Loads a model from huggingface.co at a fixed revision, so that its weights never change."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pydantic import Field

from foac.core.progress import warn
from foac.encoders.base import EncoderSettings

T = TypeVar("T")
LATEST = "main"
PINNED = {
    "timm/resnet18.a1_in1k": "491b427b45c94c7fb0e78b5474cc919aff584bbf",
    "timm/resnet18.tv_in1k": "bbd144b3e5565108aad885f145491d11bc6ce807",
    "timm/resnet50.a1_in1k": "767268603ca0cb0bfe326fa87277f19c419566ef",
    "openai/whisper-tiny": "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
    "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
    "openai/whisper-small": "973afd24965f72e36ca33b3055d56a652f456b4d",
    "facebook/wav2vec2-base-960h": "22aad52d435eb6dbaf354bdad9b0da84ce7d6156",
}


class HubSettings(EncoderSettings):
    # Not stored with the other settings, where an earlier foac would refuse it as unknown.
    revision: str | None = Field(default=None, exclude=True, pattern=r"^\w[\w./-]*$")


def load_from_hub(
    repo: str, revision: str | None, load: Callable[[str], T]
) -> tuple[T, str | None]:
    """What `load` makes of a revision, and that revision's commit.

    It tries `revision`, then the pinned one, then `main`: some mirrors and caches have no other.
    """
    choices = [] if revision == LATEST else [revision, PINNED.get(repo)]
    preferred = list(dict.fromkeys(filter(None, choices)))
    used, loaded = _first_that_loads(repo, preferred, load)
    commit = _cached_commit(repo, used)
    if preferred and preferred[0] not in (used, commit):
        warn(f"{repo}: revision {preferred[0]} can't be had, so {commit or used} is used")
    return loaded, commit


def _first_that_loads(repo: str, preferred: list[str], load: Callable[[str], T]) -> tuple[str, T]:
    for revision in preferred:
        if _cached_commit(repo, revision) or _is_served(repo, revision):
            try:
                return revision, load(revision)
            except Exception:  # a cause other than the revision shows again with `main`
                continue
    return LATEST, load(LATEST)


def _is_served(repo: str, revision: str) -> bool:
    """One request. With no network, a download would retry for long before it gave up."""
    from huggingface_hub import get_hf_file_metadata, hf_hub_url
    from huggingface_hub.errors import EntryNotFoundError

    try:
        get_hf_file_metadata(hf_hub_url(repo, "config.json", revision=revision))
    except Exception as error:  # the hub's client and its HTTP library have many kinds of failure
        return isinstance(error, EntryNotFoundError)
    return True


def _cached_commit(repo: str, revision: str) -> str | None:
    """The commit that the hub's cache holds for a branch, a tag or a commit."""
    from huggingface_hub import constants

    folder = Path(constants.HF_HUB_CACHE, "--".join(["models", *repo.split("/")]))
    if (branch := folder / "refs" / revision).is_file():
        revision = branch.read_text(encoding="utf-8").strip()
    return revision if (folder / "snapshots" / revision).is_dir() else None
