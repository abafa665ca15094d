import os

from hypothesis import settings

os.environ["FOAC_DEVICE"] = "cpu"
os.environ["DVC_NO_ANALYTICS"] = "1"
for role in ("AUTHOR", "COMMITTER"):
    os.environ[f"GIT_{role}_NAME"] = "foac"
    os.environ[f"GIT_{role}_EMAIL"] = "foac@localhost"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
