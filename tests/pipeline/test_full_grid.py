"""Every stage of the `full` preset, on two tiny folders and one that is too small."""

import importlib
import json
import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from pipeline.imports import imported_files, read_code
from pipeline.params import Params

import numpy as np
import pandas as pd
import pytest
import torch
from onnxruntime import InferenceSession
from safetensors.torch import load_file

import foac
from common import ROOT, sound, tiny_whisper, write_classes
from foac.core.errors import FoacError
from foac.core.storage.files import file_digest, read_json
from foac.core.tables import read_table
from projects import run_stage, run_with_listed_params, set_params, shrink, stages_of
from watching import watching

pytestmark = pytest.mark.slow  # they share a run of the whole grid


@pytest.fixture(scope="module")
def used():
    """By stage: the source files that it ran, and the files that it opened."""
    return {}


@pytest.fixture(scope="module")
def project(tmp_path_factory, used):
    @contextmanager
    def watch(stage):
        in_turn = patch("torch.get_num_threads", lambda: 1)  # workers could not be watched
        with in_turn, watching() as used[stage.addressing]:
            yield

    for script in ROOT.glob("stages/*.py"):  # so that importing is not taken for running
        importlib.import_module(script.stem)
    folder = tmp_path_factory.mktemp("full")
    sizes = {"first": (10, 5), "second": (10, 4), "scarce": (10, 3)}
    data = [write_classes(folder / name, *size) for name, size in sizes.items()]
    (folder / "first" / "kind0" / "[bad]*.wav").write_text("not audio")
    foac.init(folder / "project", data, seconds=0.2, base_classes=5)
    sweep = {"open_ways": [1, 3, 4], "ways": [2, 3], "shots": [1, 3], "detailed": ["aifp"]}
    changes = {
        "sweep": sweep,
        "methods.l3net.steps": 3,
        "methods.opp.layers": 1,
        "grid.transfer": ["first"],
        "grid.exports": ["aifp_own", "best"],
        "grid.ingredients": ["best"],
        "grid.encoders": ["resnet18", "resnet18_ce", "resnet18_released", "whisper_base"],
        "encoders.whisper_base.model": str(tiny_whisper(folder / "whisper")),
        "blends.blend": {"parts": ["resnet18", "whisper_base"], "width": 64},
        "blends.blend_resnet18.width": 64,
        "methods.protonet_ce.encoder": "whisper_base",
    }
    shrink(folder / "project", "full", changes)
    run_with_listed_params(folder / "project", watch)
    yield folder / "project"
    shutil.rmtree(folder)


@pytest.fixture
def restored(project):
    """The project, with its params and code put back afterwards."""
    files = {
        path: path.read_bytes()
        for path in [project / "params.yaml", *project.glob("stages/**/*.py")]
    }
    yield project
    for path, content in files.items():
        path.write_bytes(content)


def covers(paths, file):
    return any(file.is_relative_to(path) for path in paths)


def declared(project, stage):
    """The source files and the data that DVC watches for a stage, directly or by fingerprint."""
    code, data = set(), [Path(entry.fs_path) for entry in [*stage.deps, *stage.outs]]
    for path in [Path(dep.fs_path) for dep in stage.deps]:
        if path.is_file() and covers(
            [project / "data/fingerprints", project / "data/inputs"], path
        ):
            content = read_json(path)
            code |= set(re.findall(r'"([\w/]+\.py)"', path.read_text()))
            data += [project / name for name in content.get("data", ())]
    return code, data


def test_no_stage_runs_code_or_reads_data_that_it_does_not_depend_on(project, used):
    missed = {}
    for stage in stages_of(project):
        if stage.always_changed or stage.name == "fingerprint":  # it lists all code
            continue
        (code, data), (ran, opened) = declared(project, stage), used[stage.addressing]
        assert stage.cmd.split()[1].removeprefix("stages/") in ran
        read = [project / path for path in opened if ".partial" not in str(path)]
        read = [path for path in read if path.is_relative_to(project / "data")]
        ran = {name for name in ran if read_code(project / "stages" / name).body}
        if lacking := [*sorted(ran - code), *(path for path in read if not covers(data, path))]:
            missed[stage.addressing] = lacking
    assert missed == {}


def test_each_stage_depends_on_the_code_that_it_imports(project):
    root = project / "stages"
    for stage in stages_of(project):
        imported = imported_files(root, project / stage.cmd.split()[1])
        code, data = declared(project, stage)
        lacking = [
            file
            for file in imported
            if read_code(file).body
            and not (file.relative_to(root).as_posix() in code or covers(data, file))
        ]
        assert stage.always_changed or lacking == [], stage.addressing


def test_each_stage_writes_its_outputs(project):
    outs = [Path(out.fs_path) for stage in stages_of(project) for out in stage.outs]
    assert [out for out in outs if not out.exists()] == []


def test_summary_has_the_promised_shape(project):
    summary = read_json(project / "metrics" / "summary.json")
    assert list(summary["first"]) == Params(project / "params.yaml")["grid.methods"]
    assert list(summary["first"]["aifp"]) == ["one_shot", "few_shot"]
    assert list(summary["first"]["aifp"]["few_shot"]) == ["accuracy", "auroc"]
    assert summary["first"]["protonet"]["few_shot"]["accuracy"] > 60
    assert [m for m, row in summary["first"].items() if row["few_shot"].get("leak")] == [
        "aifp_released",
        "aifp_leak",
    ]
    ablation = read_json(project / "metrics" / "ablation.json")["first"]
    assert len(ablation) == 8
    assert ablation["pgfc_pgoc_papn"] == summary["first"]["aifp"]


def test_a_dataset_that_is_too_small_says_why_and_the_rest_run(project):
    cells = read_json(project / "metrics" / "summary.json")["scarce"]["aifp"]
    assert cells["one_shot"]["accuracy"] is not None
    assert cells["few_shot"]["accuracy"] is None
    assert "needs 4 clips" in cells["few_shot"]["unsupported"]
    assert "shot 2 with queries 1 would fit" in (project / "metrics" / "report.md").read_text(
        "utf-8"
    )


def test_report_has_every_table_and_figure(project):
    metrics = project / "metrics"
    report = (metrics / "report.md").read_text("utf-8")
    for title in ["IV", "VII", "VIII", "IX", "X", "XI"]:
        assert f"### Table {title}:" in report
    pictures = re.findall(r"\]\((figures/[^)]+)\)", report)
    assert {re.match(r"figures/(fig_\d+[ab]?|roc)", p)[1] for p in pictures} == {
        "roc",
        "fig_07",
        "fig_08",
        "fig_09a",
        "fig_09b",
    }
    assert all((metrics / picture).stat().st_size > 5000 for picture in pictures)
    assert (
        len(list(metrics.glob("tables/*.tex")))
        == len(list(metrics.glob("tables/*.csv")))
        == report.count("\n| --- |")
    )
    assert r"kind0/\[bad\]\*.wav: is corrupt" in report
    assert "way 3 + open_way 3 needs 6 test classes" in report
    rows = [line for line in report.splitlines() if line.startswith("| ")]
    for method, mark in [
        ("aifp_released", "LEAK"),
        ("aifp_leak", "LEAK"),
        ("oslo", "†"),
        ("l3net", "‡"),
        ("openfeat", "‡"),
    ]:
        assert all(mark in row for row in rows if row.startswith(f"| {method} "))


def test_paired_differences_come_from_the_episodes(project):
    folder = project / "data" / "results" / "first" / "evaluate"
    gains = (
        pd.read_csv(folder / "oslo/few_shot.csv").auroc
        - pd.read_csv(folder / "protonet/few_shot.csv").auroc
    )
    table = pd.read_csv(project / "metrics/tables/paired_protonet_first.csv")
    row = table.query("method == 'oslo' and setting == 'few_shot' and measure == 'auroc'").iloc[0]
    assert (row.value, row.interval) == pytest.approx(
        (gains.mean(), 2.5706 * gains.sem()), abs=1e-3
    )


def test_a_head_with_a_tuned_encoder_is_saved_and_scored_with_it(restored):
    set_params(
        restored, {"methods.tuned": {"method": "aifp", "tune_encoder": True, "encoder_rate": 0.01}}
    )
    for stage in ("meta_train", "evaluate", "transfer"):
        run_stage(restored, stage, "first", "tuned")
    tuned = restored / "data/classifiers/first/tuned/few_shot/encoder.safetensors"
    before, after = (
        load_file(restored / "data/encoders/first/resnet18/encoder.safetensors"),
        load_file(tuned),
    )
    assert not before["network.conv1.0.weight"].equal(after["network.conv1.0.weight"])
    assert before["network.bn1.running_mean"].equal(after["network.bn1.running_mean"])
    assert read_json(restored / "data/results/first/evaluate/tuned/cells.json")["few_shot"][
        "tuned_encoder"
    ]


def test_best_and_a_frozen_encoder_are_scored_in_every_table(project):
    summary = read_json(project / "metrics" / "summary.json")["first"]
    assert summary["best"]["few_shot"]["accuracy"] > 80
    assert summary["protonet_ce"]["few_shot"]["accuracy"] > 60
    for table in ("table_08_first", "table_09_transfer_accuracy", "table_10_transfer_auroc"):
        assert "best" in set(pd.read_csv(project / f"metrics/tables/{table}.csv").method)


def test_a_blend_is_fitted_without_the_test_clips(restored, tmp_path):
    copy = shutil.copytree(restored, tmp_path / "copy", ignore=shutil.ignore_patterns("exports"))
    audio, clips = (
        copy / "data/audio/first/audio.npy",
        read_table(copy / "data/splits/first/clips.csv"),
    )
    windows = np.load(audio)
    windows[clips.row[clips.role == "test"]] = windows[0]
    np.save(audio, windows)
    run_stage(copy, "blend", "first", "best")
    same = {
        name: len(
            {file_digest(p / "data/blends/first/best/blend" / name) for p in (restored, copy)}
        )
        == 1
        for name in ("encoder.safetensors", "banks.safetensors", "maps.npy")
    }
    assert same == {"encoder.safetensors": True, "banks.safetensors": True, "maps.npy": False}


@pytest.mark.parametrize("method", ["aifp_own", "best"])
def test_an_export_embeds_as_the_pipeline_did_and_runs_as_onnx(project, tmp_path, method):
    export = shutil.copy(project / f"data/exports/first/{method}.safetensors", tmp_path)
    examples = {kind: [sound(kind, take) for take in range(2 + kind)] for kind in range(3)}
    foac.enroll(examples, sample_rate=16_000, encoder=export).save(tmp_path / "c.foac")
    Path(export).unlink()
    classifier = foac.load(tmp_path / "c.foac")
    fresh = np.stack([sound(kind, 50) for kind in range(3)]).astype(np.float32)
    table = classifier.classify(list(fresh), 16_000)
    assert list(table.nearest) == ["0", "1", "2"]

    row = read_table(project / "data/splits/first/clips.csv").row[0]
    window = np.load(project / "data/audio/first/audio.npy")[row].astype(np.float32)
    folder = "blends/first/best/blend" if method == "best" else "embeddings/first/resnet18"
    cached = torch.from_numpy(np.load(project / f"data/{folder}/maps.npy")[0]).float().ravel()
    live = classifier._model.support.features.extractor.extract_one(window)[0]
    assert torch.cosine_similarity(torch.from_numpy(live), cached, dim=0) > 0.995

    classifier.export(tmp_path / "c.onnx")
    (scores,) = InferenceSession(tmp_path / "c.onnx").run(["score"], {"waveform": fresh})
    assert scores == pytest.approx(table.score.to_numpy(), abs=1e-3)


def test_a_transductive_method_is_not_exported(project):
    with pytest.raises(FoacError, match=r"aifp looks at other queries.*aifp_own"):
        run_stage(project, "export", "first", "aifp")


def test_a_loss_that_is_not_finite_stops_the_run(restored):
    set_params(restored, {"methods.wild": {"method": "tane", "learning_rate": 1e30}})
    with pytest.raises(FoacError, match=r"the loss is (nan|inf).*methods.wild.learning_rate"):
        run_stage(restored, "meta_train", "first", "wild")
    assert not (restored / "data/classifiers/first/wild").exists()


def test_an_episode_that_no_dataset_can_give_is_refused(restored):
    set_params(restored, {"way": 4})
    with pytest.raises(
        FoacError, match="needs 8 test classes, but there are 5; way = open_way = 2"
    ):
        run_stage(restored, "check_episodes")


def test_tuning_refuses_the_test_classes(project):
    with pytest.raises(FoacError, match="split=dev"):
        run_stage(project, "tune", "first", "aifp")


def test_the_ablation_trains_its_full_case_itself_if_aifp_is_not_evaluated(restored, tmp_path):
    copy = shutil.copytree(
        restored, tmp_path / "copy", ignore=shutil.ignore_patterns("classifiers")
    )
    file = copy / "data/results/first/ablate.json"
    assert read_json(file)["pgfc_pgoc_papn"] is None
    set_params(copy, {"grid.methods": ["protonet"], "grid.exports": []})
    run_stage(copy, "fingerprint")
    run_stage(copy, "ablate", "first")
    for setting, scores in read_json(copy / "data/results/first/evaluate/aifp/cells.json").items():
        assert read_json(file)["pgfc_pgoc_papn"][setting] == pytest.approx(scores)


def test_the_last_ingredient_is_in_the_report(project):
    table = pd.read_csv(project / "metrics/tables/ingredients_first_best.csv")
    assert table.ingredient.nunique() == 8
    assert table.query("setting == 'few_shot' and measure == 'accuracy'").value.iloc[-1] > 80
    assert "needs 4 clips" in (project / "metrics/tables/ingredients_scarce_best.csv").read_text()


def test_tuning_is_a_stage_whose_table_is_reported(tmp_path):
    foac.init(
        project := tmp_path / "project",
        [write_classes(tmp_path / "mine", 17, 4)],
        seconds=0.2,
        base_classes=15,
        methods=["protonet"],
        ablation=False,
    )
    candidates = [{"boost": 1}, {"learning_rate": 1e30}]
    shrink(project, "quick", {"split": "dev", "grid.tune": ["tane"], "tune.tane": candidates})
    run_with_listed_params(project)
    table = pd.read_csv(project / "metrics/tables/tuning.csv").query("measure == 'accuracy'")
    assert list(table.changes) == list(map(json.dumps, candidates))
    stored = read_json(project / "data/results/mine/tune/tane.json")['{"boost": 1}']
    assert table.value.iloc[0] == pytest.approx(stored["accuracy"])
    assert "Lower" in table.unsupported.iloc[1]


def test_the_cost_the_transfer_and_the_ranks_are_metrics_that_equal_their_tables(project):
    def both(name, table):
        return read_json(project / f"metrics/{name}.json"), pd.read_csv(
            project / f"metrics/tables/{table}.csv"
        )

    cost, table = both("cost", "table_08_first")
    assert {r.method: round(r.macs) for r in table.itertuples()} == {
        m: c["macs"] for m, c in cost["first"].items()
    }
    assert cost["first"]["aifp"]["parameters"] > cost["first"]["protonet"]["parameters"] > 0
    assert cost["first"]["l3net"]["macs"] > cost["first"]["protonet"]["macs"]
    transfer, table = both("transfer", "table_10_transfer_auroc")
    for row in table.query("tested == 'second'").itertuples():
        cell = transfer["first"][row.method]["second"]
        assert (
            cell["auroc"] == pytest.approx(row.value, abs=0.006)
            and cell.get("leak", False) == row.leak
        )
    ranks, table = both("ranks", "fig_07_ranks_nine")
    assert len(table) == 9 * 3
    for row in table.itertuples():
        assert ranks["nine"][row.method][row.measure] == pytest.approx(row.mean_rank, abs=0.006)


def test_the_protocol_goes_from_the_released_recipes_scores_to_aifps(project):
    steps = list(read_json(project / "data/results/first/protocol.json").values())
    for step, method in [(0, "aifp_released"), (-2, "aifp"), (-1, "aifp_own")]:
        cells = read_json(project / f"data/results/first/evaluate/{method}/cells.json")
        assert steps[step] == pytest.approx(cells["few_shot"])


def test_a_stopped_ablation_keeps_its_finished_heads_and_then_clears_them(
    restored, monkeypatch, capsys
):
    before = read_json(file := restored / "data/results/first/ablate.json")
    monkeypatch.setattr("foac.research.training.meta_training._WORTH_SAVING_S", 0)
    monkeypatch.setattr("torch.get_num_threads", lambda: 1)
    with patch("ablate.write_json", side_effect=OSError), pytest.raises(OSError):
        run_stage(restored, "ablate", "first")
    run_stage(restored, "ablate", "first")
    assert capsys.readouterr().err.count("resuming after step 2 of 2") == 14
    assert read_json(file) == before and not list(restored.glob(".scratch/ablate/*"))
