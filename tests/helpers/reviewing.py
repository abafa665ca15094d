"""The review's server, as a tab of the page uses it."""

import io
import zipfile
from pathlib import Path

import pandas as pd
from fastapi.testclient import TestClient

from foac.monitoring.review.session import Session
from foac.monitoring.review.web.guard import Guard
from foac.monitoring.review.web.server import create_app, marking
from foac.monitoring.survey.opening import open_survey
from surveying import kind_at

# Where a card's recordings have chirps, and a box around the first.
CARD = {
    "creek/20240501_053000.wav": [2, 6, 9, 15],
    "creek/20240502_053000.wav": [],
    "marsh/20240501_053000.wav": [11],
    "ridge/20240502_053000.wav": [],
}
FIRST_BOX = (2, 2.2), (1_900, 4_100)


class Review:
    def __init__(self, file, found, tab="one"):
        self.serve(Session(Path(file), open_survey(Path(found))), tab)

    def serve(self, session, tab):
        self.session, self.tab, self.guard = session, tab, Guard("secret")
        app, headers = create_app(session, self.guard), {"Authorization": "token secret"}
        self.client = TestClient(app, "http://127.0.0.1:8750", headers=headers)

    def get(self, path, status=200, **query):
        response = self.client.get(f"/api/{path}", params=query)
        assert response.status_code == status, response.text
        return response.json()

    def learn(self, status=200, **body):
        """What came of it, once the search that follows has ended."""
        reply = self.post("learn", status, **body)
        self.session.search.wait()
        return reply["outcome" if status == 200 else "error"]

    def search(self):
        self.post("search", runs=True), self.session.search.wait()
        return self.state()

    def board(self, **scope):
        """What is known of each cell."""
        cells = self.get("board", **scope)["cells"]
        return {
            (c["label"], c["site"], c["period"])[: 2 + ("by" in scope)]: c["known"] for c in cells
        }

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


class Marking(Review):
    """`foac mark`."""

    def __init__(self, audio="in", file="c.foac", tab="one", **options):
        self.serve(marking(audio, file, **options), tab)

    def number(self, part):
        """Of the first recording with this in its name."""
        listed = self.get("recordings")["listed"]
        return next(own["recording"] for own in listed if part in own["file"])

    def draw(self, part="creek", span=FIRST_BOX[0], band=FIRST_BOX[1], status=200, **more):
        return self.post("marks", status, recording=self.number(part), span=span, band=band, **more)

    def marks(self, part="creek"):
        return self.get(f"recordings/{self.number(part)}/marks")

    def matches(self, part="creek", label="low", **query):
        found = self.get(f"recordings/{self.number(part)}/matches", label=label, **query)
        return [box for box in found["boxes"] if box["is_event"]]

    def bring_in(self, name, text, status=200, **query):
        query = {"name": name, "is_wanted": True, "tab": self.tab} | query
        content = text.encode() if isinstance(text, str) else text
        response = self.client.post("/api/tables", params=query, content=content)
        assert response.status_code == status, response.text
        return response.json()
