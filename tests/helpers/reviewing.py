"""The review's server, as a tab of the page uses it."""

import io
import zipfile
from pathlib import Path

import pandas as pd
from fastapi.testclient import TestClient

from foac.monitoring.review.web.server import create_app
from foac.monitoring.review.session import Session
from surveying import kind_at


class Review:
    def __init__(self, file, found, tab="one"):
        self.session, self.tab = Session(Path(file), Path(found)), tab
        self.client = TestClient(create_app(self.session), "http://127.0.0.1:8750")

    def state(self, **query):
        usual = {"label": "low", "count": 99, "tab": self.tab}
        return self.client.get("/api/detections", params=usual | query).json()

    def detections(self, **query):
        return self.state(**query)["detections"]

    def post(self, path, status=200, **body):
        response = self.client.post(f"/api/{path}", json={"label": "low", "tab": self.tab} | body)
        assert response.status_code == status, response.text
        return response.json()

    def judge(self, found, verdict=None, **more):
        truth = "right" if kind_at(found["span"][0]) == "low" else "wrong"
        return self.post("verdicts", ids=[found["id"]], verdict=verdict or truth, **more)

    def media(self, found, name):
        return self.client.get(f"/api/detections/{found['id']}/{name}")

    def confirmed(self):
        return pd.read_csv(io.BytesIO(self.client.get("/api/confirmed.csv").content))

    def raven(self):
        """Each file's text, by its name."""
        archive = zipfile.ZipFile(io.BytesIO(self.client.get("/api/confirmed.zip").content))
        return {name: archive.read(name).decode() for name in archive.namelist()}
