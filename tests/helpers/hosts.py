"""A file host on loopback that can misbehave."""

import json
import threading
from contextlib import contextmanager
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, quote, unquote, urlsplit

MODELSCOPE = "/api/v1/datasets/owner/set"


class Host(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}  # by path
        self.repository = {}  # ModelScope's files, by their path in the dataset
        self.storage = {}  # ModelScope's object storage, likewise
        self.signature = 0  # of the storage's addresses; a change makes the earlier ones expire
        self.agents = set()  # the User-Agent headers that came
        self.faults = {}  # by path: what to do instead, once each, in order
        self.requests = []  # path and Range header
        self.page_cap = 200
        self.lists_by_number_only = False

    def add(self, name, content):
        """Serve a file, and return its entry for params.yaml."""
        self.files[f"/{name}"] = content
        return {"url": f"{self.url}/{name}", "checksum": f"sha256:{sha256(content).hexdigest()}"}


@contextmanager
def serving(kind=Host):
    with kind() as host:
        threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield host
        finally:
            host.shutdown()


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", sent=None, **headers):
        self.send_response(status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body[:sent])

    def do_GET(self):
        host, address = self.server, urlsplit(self.path)
        path, query = address.path, {k: v[0] for k, v in parse_qs(address.query).items()}
        host.requests.append((path, self.headers["Range"]))
        host.agents.add(self.headers["User-Agent"])
        if path.startswith("/storage/") and query["Signature"] != str(host.signature):
            return self.reply(403)
        fault = host.faults[path].pop(0) if host.faults.get(path) else None
        if isinstance(fault, int):
            return self.reply(fault, Retry_After=7) if fault == 429 else self.reply(fault)
        if fault in ("html", "unlabelled html"):
            kind = "text/html" if fault == "html" else "application/octet-stream"
            return self.reply(200, b"<!DOCTYPE html><p>Log in</p>", Content_Type=kind)
        if fault == "error body":
            return self.reply(200, b'{"Code": 10020101002, "Message": "no such dataset"}')
        if fault == "denial body":
            return self.reply(200, b'{"Code": 403, "Message": "access denied"}')
        body = self.content(path, query)
        if body is None:
            return self.reply(404)
        tag = f'"{sha256(body).hexdigest()}"'
        status, headers = 200, {"ETag": tag}
        if (
            self.headers["Range"]
            and fault != "ignore range"
            and self.headers["If-Range"] in (None, tag)
        ):
            start = 0 if fault == "wrong range" else int(self.headers["Range"][6:-1])
            if start >= len(body):
                return self.reply(416, Content_Range=f"bytes */{len(body)}")
            headers["Content_Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            status, body = 206, body[start:]
        return self.reply(status, body, len(body) // 2 if fault == "drop" else None, **headers)

    def content(self, path, query):
        host = self.server
        lister = "/api/v1/datasets/77" if host.lists_by_number_only else MODELSCOPE
        if path == MODELSCOPE:
            return b'{"Code": 200, "Data": {"Id": 77}}'
        if path == f"{MODELSCOPE}/repo":
            return host.repository.get(query["FilePath"])
        if path.startswith("/storage/"):
            return host.storage.get(unquote(path.removeprefix("/storage/")))
        if path == f"{MODELSCOPE}/oss/tree/" and host.storage:
            signed = f"{host.url}/storage/{{}}?Signature={host.signature}"
            objects = [{"Key": "audio/", "Size": 0}] + [
                {"Key": name, "Size": len(data), "Url": signed.format(quote(name))}
                for name, data in host.storage.items()
            ]
            return json.dumps({"Code": 200, "Data": objects}).encode()
        if path != f"{lister}/repo/tree":
            return host.files.get(path)
        entries = [{"Path": "audio", "Type": "tree", "Size": 0}] + [
            {"Path": name, "Type": "blob", "Size": len(data), "Sha256": sha256(data).hexdigest()}
            for name, data in host.repository.items()
        ]
        size, page = min(int(query["PageSize"]), host.page_cap), int(query["PageNumber"])
        files = entries[(page - 1) * size : page * size] or None
        return json.dumps({"Code": 200, "Data": {"Files": files}}).encode()


class Hub(HTTPServer):
    """A model hub. Each repository's last commit is its `main`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), HubHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.commits = {}  # by repository, then by commit: its files
        self.main_only = False
        self.requests = []

    def publish(self, repository, commit, folder):
        files = {path.name: path.read_bytes() for path in folder.iterdir()}
        self.commits.setdefault(repository, {})[commit] = files


class HubHandler(Handler):
    def do_GET(self):
        self.server.requests.append(self.path)
        repository, _, rest = urlsplit(self.path).path[1:].partition("/resolve/")
        revision, _, name = rest.partition("/")
        if not (commits := self.server.commits.get(repository)):
            return self.reply(404)
        commit = list(commits)[-1] if revision == "main" else revision
        if commit not in commits or (self.server.main_only and revision != "main"):
            return self.reply(404, X_Error_Code="RevisionNotFound")
        if (body := commits[commit].get(name)) is None:
            return self.reply(404, X_Error_Code="EntryNotFound", X_Repo_Commit=commit)
        sent, tag = 0 if self.command == "HEAD" else None, f'"{sha256(body).hexdigest()}"'
        return self.reply(200, body, sent, ETag=tag, X_Repo_Commit=commit)

    do_HEAD = do_GET
