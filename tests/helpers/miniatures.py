"""The published datasets in small: the real layouts and columns, with made-up audio.

Each function serves one on a `hosts.Host`, and returns its `download` settings and its files.
All have eight classes, the first four of them base classes.
"""

import hashlib
import io
import json
import tarfile
import zipfile

import numpy as np
import soundfile

from common import sound

PARTS = {"train": range(3), "val": range(3, 4), "test": range(4, 7)}


def encoded(samples, rate=16_000, kind="WAV"):
    soundfile.write(buffer := io.BytesIO(), samples, rate, format=kind)
    return buffer.getvalue()


def tar_of(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz", compresslevel=1) as archive:
        for name, content in files.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def zip_of(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def lists(host, name, header, row):
    def text(takes):
        return "\n".join([header, *(row(kind, take) for kind in range(8) for take in takes), ""])

    files = {
        part: host.add(f"{name}_{part}.csv", text(takes).encode()) for part, takes in PARTS.items()
    }
    return {"seconds": 0.2, "first_novel_label": 4, "lists": files}


def speech(kind):
    """What a speaker's utterances join up to: seven segments and a remainder."""
    return 0.8 * sound(kind, 0, seconds=14.5)


def ls100(host):
    settings = lists(
        host, "ls", "filename,speaker_id,label", lambda k, t: f"{100 + k}_{t}.wav,19,{k}"
    )
    files = {"LibriSpeech/README.TXT": b"text"}
    for kind in range(9):  # the last speaker is not in the lists
        speaker = 100 + kind
        # In string order chapter 123456 comes first; in the archive it comes last.
        pieces = zip(
            [(123456, 0), (123456, 1), (9876, 0)],
            np.split(speech(kind), [50_001, 120_000]),
            strict=True,
        )
        for (chapter, number), piece in reversed(list(pieces)):
            name = f"{speaker}/{chapter}/{speaker}-{chapter}-{number:04}.flac"
            files[f"LibriSpeech/train-clean-100/{name}"] = encoded(piece, kind="FLAC")
    durations = json.dumps({str(100 + kind): 14.5 for kind in range(9)}).encode()
    archives = [host.add("train-clean-100.tar.gz", tar_of(files))]
    return settings | {
        "archives": archives,
        "durations": host.add("durations.json", durations),
    }, files


def nsynth100(host):
    def source(kind, take):
        return "nsynth-train" if kind < 4 else ["nsynth-valid", "nsynth-test"][take % 2]

    def row(kind, take):
        return f"bass_{9 - kind}-0{take}-100,bass_{9 - kind},bass,synthetic,{source(kind, take)}"

    header = "filename,instrument,instrument_family,instrument_source,audio_source"
    files = {
        f"{source(k, t)}/audio/bass_{9 - k}-0{t}-100.wav": encoded(sound(k, t))
        for k in range(8)
        for t in range(8)  # the last is not in the lists
    }
    archives = [
        host.add(
            f"{top}.jsonwav.tar.gz", tar_of({n: c for n, c in files.items() if n.startswith(top)})
        )
        for top in ("nsynth-train", "nsynth-valid", "nsynth-test")
    ]
    vocabulary = host.add("vocab.json", json.dumps({f"bass_{9 - k}": k for k in range(8)}).encode())
    return lists(host, "ns", header, row) | {"archives": archives, "vocabulary": vocabulary}, files


def fsc89(host):
    def place(kind, take):
        """The same file names occur in several folders."""
        part = next(part for part, takes in PARTS.items() if take in takes)
        folder = f"base/{part}" if kind < 4 else ["novel_val", "novel_test"][kind // 6]
        return folder, f"soundscape_{kind % (4 if kind < 4 else 2)}{take}"

    header = "data_folder,FSD_MIX_SED_filename,start_time,label"
    settings = lists(host, "fs", header, lambda k, t: "{},{}.wav,4.31,{}".format(*place(k, t), k))
    files = {
        "FSC-89/audio/{}/{}_190070.wav".format(*place(k, t)): encoded(
            sound(k, t, rate=44_100), 44_100
        )
        for k in range(8)
        for t in range(7)
    }
    loose = {name: content for name, content in files.items() if "novel_test" in name}
    archive = zip_of({name: content for name, content in files.items() if name not in loose})
    host.repository = {"README.md": b"text", "data files/part 1.zip": archive} | loose
    host.page_cap = 5
    vocabulary = host.add("vocabulary.json", json.dumps([f"Sound_{k}" for k in range(8)]).encode())
    route = {"route": "modelscope", "modelscope": f"{host.url}/api/v1/datasets/owner/set"}
    return settings | route | {"vocabulary": vocabulary}, files


def domestic(host):
    folders = [
        f"pattern_sounds/pattern_0{k}" if k < 4 else f"unwanted_sounds/noise{k}" for k in range(8)
    ]
    files = {f"{f}/{t}.wav": encoded(sound(k, t)) for k, f in enumerate(folders) for t in range(3)}
    unwanted = {n.removeprefix("unwanted_sounds/"): c for n, c in files.items() if "unwanted" in n}
    archives = {
        "pattern_sounds.zip": zip_of({n: c for n, c in files.items() if "pattern" in n}),
        "unwanted_sounds.zip": zip_of(unwanted),
    }
    entries = [
        {
            "key": name,
            "size": len(content),
            "checksum": f"md5:{hashlib.md5(content).hexdigest()}",
            "links": {"self": host.add(f"files/{name}/content", content)["url"]},
        }
        for name, content in archives.items()
    ]
    record = host.add("api/records/1", json.dumps({"files": entries}).encode())["url"]
    counts = {"pattern_classes": 4, "unwanted_classes": 4, "clips_per_class": 3}
    return {"seconds": 0.2, "zenodo": record} | counts, files


def esc50(host):
    rows = [(f"1-{k}{t}-A-{k}.wav", k, t) for k in range(8) for t in range(3)]
    table = "filename,fold,target,category,esc10,src_file,take\n"
    table += "".join(f"{name},1,{k},sound_{k},False,{k}{t},A\n" for name, k, t in rows)
    files = {f"ESC-50-abc/audio/{n}": encoded(sound(k, t, rate=44_100), 44_100) for n, k, t in rows}
    archive = host.add("abc.zip", zip_of(files)) | {"checksum": None}
    return {
        "seconds": 0.2,
        "archives": [archive],
        "metadata": host.add("esc50.csv", table.encode()),
    }, files


def speakers(host):
    """Each speaker has a fourth utterance, which neither list names."""
    paths = {(k, t): f"WAVE/SPEAKER{k:04}/0{k:04}{t:04}.WAV" for k in range(8) for t in range(4)}
    files = {path: encoded(sound(*key)) for key, path in paths.items()}
    for first, part in enumerate(["train", "test"]):
        listed = [paths[k, t] for k in range(first, 8, 2) for t in range(3)]
        files[f"{part}/wav.scp"] = "".join(f"{path[-13:-4]}\t{path}\n" for path in listed).encode()
    files = {f"speechocean762-def/{path}": content for path, content in files.items()}
    archive = host.add("def.zip", zip_of(files)) | {"checksum": None}
    return {"seconds": 0.2, "archives": [archive]}, files


ALL = {make.__name__: make for make in (ls100, nsynth100, fsc89, domestic, esc50, speakers)}
