# Every matrix follows `grid` in params.yaml. docs/reference/pipeline.md describes the stages.
#
# Stages don't list source files. `fingerprint` checks the params, and hashes the code that each
# stage, method, encoder and dataset imports into data/fingerprints. `fingerprint_inputs` hashes the
# data that each experiment reads into data/inputs. A test checks that nothing is missed.
#
# Only `check_episodes`, `report` and the stages of Tables IX and X wait for every dataset.
stages:
  fingerprint:
    cmd: python stages/fingerprint.py
    # As a file: under `params` DVC would copy it into dvc.lock, and parse that after each stage.
    deps: [stages, params.yaml]
    outs: [data/checks/params, data/fingerprints, data/digests/None]

  listing:
    foreach: ${folders}
    do:
      cmd: python stages/listing.py ${key}
      always_changed: true
      deps: [data/checks/params]
      params: ["folders.${key}"]
      outs: ["data/sources/${key}"]

  download:
    matrix: &datasets
      dataset: ${grid.datasets}
    cmd: python stages/download.py ${item.dataset}
    deps:
      - data/fingerprints/stages/download.json
      - data/fingerprints/datasets/${item.dataset}.json
      - data/sources/${item.dataset}
    params: [download, features.sample_rate_hz, "datasets.${item.dataset}.download"]
    outs: ["data/audio/${item.dataset}"]

  split:
    matrix: *datasets
    cmd: python stages/split.py ${item.dataset}
    deps:
      - data/fingerprints/stages/split.json
      - data/audio/${item.dataset}/clips.csv
      - data/audio/${item.dataset}/about.json
    params: [split, split_seed, pseudo_novel, base_way, queries, "datasets.${item.dataset}.split"]
    outs: ["data/splits/${item.dataset}", "data/digests/${item.dataset}"]

  check_episodes:
    cmd: python stages/check_episodes.py
    deps:
      - data/fingerprints/stages/check_episodes.json
      - data/fingerprints/training.json
      - data/audio
      - data/splits
    params: [way, shot, open_way, queries, base_way, unknown_from, grid.datasets]
    outs: [data/checks/episodes]

  features:
    matrix: *datasets
    cmd: python stages/features.py ${item.dataset}
    deps: [data/fingerprints/stages/features.json, "data/audio/${item.dataset}/audio.npy"]
    params: [features]
    outs: ["data/features/${item.dataset}.npy"]

  pretrain:
    matrix: &encoders
      dataset: ${grid.datasets}
      encoder: ${grid.encoders}
    cmd: python stages/pretrain.py ${item.dataset} ${item.encoder}
    deps:
      - data/fingerprints/stages/pretrain.json
      - data/fingerprints/encoders/${item.encoder}.json
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/audio/${item.dataset}/audio.npy
    params:
      - seed
      - features
      - pretrain
      - distributed
      - grid.pretrain
      - encoders.${item.encoder}
      - datasets.${item.dataset}.pretrain
    outs:
      - data/encoders/${item.dataset}/${item.encoder}
      - data/results/${item.dataset}/pretrain/${item.encoder}.csv

  embed:
    matrix: *encoders
    cmd: python stages/embed.py ${item.dataset} ${item.encoder}
    deps:
      - data/fingerprints/stages/embed.json
      - data/fingerprints/encoders/${item.encoder}.json
      - data/encoders/${item.dataset}/${item.encoder}
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/audio/${item.dataset}/audio.npy
    params: [grid.embed, pretrain, "encoders.${item.encoder}"]
    outs:
      - data/embeddings/${item.dataset}/${item.encoder}
      - data/results/${item.dataset}/embed/${item.encoder}.json

  # One for each method, so that a method waits only for the encoders that it reads.
  blend:
    matrix: &methods
      dataset: ${grid.datasets}
      method: ${grid.methods}
    cmd: python stages/blend.py ${item.dataset} ${item.method}
    deps:
      - data/fingerprints/stages/blend.json
      - data/fingerprints/blends/${item.method}.json
      - data/encoders/${item.dataset}
      - data/splits/${item.dataset}/clips.csv
      - data/audio/${item.dataset}/audio.npy
    params: [pretrain]
    outs:
      - &blend data/blends/${item.dataset}/${item.method}
      - data/results/${item.dataset}/blend/${item.method}.json

  embed_unknowns:
    matrix: *datasets
    cmd: python stages/embed_unknowns.py ${item.dataset}
    deps:
      - data/fingerprints/stages/embed_unknowns.json
      - data/fingerprints/encoders
      - data/encoders/${item.dataset}
      - data/audio/${item.dataset}
      - data/splits/${item.dataset}
      - data/digests/${unknown_from}
    params: [unknown_from, features, grid.encoders, grid.embed]
    outs: ["data/unknowns/${item.dataset}"]

  fingerprint_inputs:
    matrix: *datasets
    cmd: python stages/fingerprint_inputs.py ${item.dataset}
    deps:
      - data/fingerprints/stages/fingerprint_inputs.json
      - data/fingerprints/readers.json
      - data/audio/${item.dataset}/audio.npy
      - data/splits/${item.dataset}
      - data/digests/${unknown_from}
      - data/features/${item.dataset}.npy
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/unknowns/${item.dataset}
    params: [unknown_from]
    outs: ["data/inputs/${item.dataset}"]

  meta_train:
    matrix: *methods
    cmd: python stages/meta_train.py ${item.dataset} ${item.method}
    deps:
      - data/fingerprints/stages/meta_train.json
      - &code data/fingerprints/experiments/methods/${item.method}.json
      - &inputs data/inputs/${item.dataset}/methods/${item.method}.json
      - *blend
    params:
      - &episodes
        params.yaml: [way, shot, open_way, queries, base_way, unknown_from, seed, grid.embed]
      - grid.meta_train
      - &method methods.${item.method}
    outs:
      - &head data/classifiers/${item.dataset}/${item.method}
      - data/results/${item.dataset}/meta_train/${item.method}.csv

  evaluate:
    matrix: *methods
    cmd: python stages/evaluate.py ${item.dataset} ${item.method}
    deps: [data/fingerprints/stages/evaluate.json, *code, *inputs, *blend, *head]
    params:
      - *episodes
      - &tested {params.yaml: [evaluate, grid.test_episodes]}
      - {params.yaml: [grid.studies, grid.sweep, sweep]}
      - *method
    outs: ["data/results/${item.dataset}/evaluate/${item.method}"]

  ablate:
    matrix: *datasets
    cmd: python stages/ablate.py ${item.dataset}
    deps:
      - data/fingerprints/stages/ablate.json
      - data/fingerprints/experiments/ablate.json
      - data/inputs/${item.dataset}/ablate.json
    params: [*episodes, *tested, grid.meta_train, grid.ablate, methods.aifp]
    outs: ["data/results/${item.dataset}/ablate.json"]

  protocol:
    matrix:
      dataset: ${grid.protocol}
    cmd: python stages/protocol.py ${item.dataset}
    deps:
      - data/fingerprints/stages/protocol.json
      - data/fingerprints/experiments/protocol.json
      - data/inputs/${item.dataset}/protocol.json
    params: [*episodes, *tested, grid.meta_train, methods.aifp, methods.aifp_released]
    outs: ["data/results/${item.dataset}/protocol.json"]

  cross_embed:
    matrix:
      dataset: ${grid.transfer}
      encoder: ${grid.encoders}
    cmd: python stages/cross_embed.py ${item.dataset} ${item.encoder}
    deps:
      - data/fingerprints/stages/cross_embed.json
      - data/fingerprints/encoders/${item.encoder}.json
      - data/encoders/${item.dataset}/${item.encoder}
      - data/audio
      - data/splits
      - data/features
    params: [grid.datasets, grid.embed]
    outs: ["data/cross_embeddings/${item.dataset}/${item.encoder}"]

  transfer:
    matrix:
      dataset: ${grid.transfer}
      method: ${grid.methods}
    cmd: python stages/transfer.py ${item.dataset} ${item.method}
    deps:
      - data/fingerprints/stages/transfer.json
      - *code
      - *inputs
      - *blend
      - *head
      - data/cross_embeddings/${item.dataset}
      - data/audio
      - data/splits
      - data/features
    params: [*episodes, grid.datasets, grid.sweep, *method]
    outs: ["data/results/${item.dataset}/transfer/${item.method}.json"]

  tune:
    matrix:
      dataset: ${grid.datasets}
      method: ${grid.tune}
    cmd: python stages/tune.py ${item.dataset} ${item.method}
    deps:
      - data/fingerprints/stages/tune.json
      - data/fingerprints/experiments/tune/${item.method}.json
      - data/inputs/${item.dataset}/tune/${item.method}.json
      - data/blends/${item.dataset}
      - data/splits/${item.dataset}/about.json
    params: [*episodes, *tested, grid.meta_train, *method, "tune.${item.method}"]
    outs: ["data/results/${item.dataset}/tune/${item.method}.json"]

  ingredients:
    matrix:
      dataset: ${grid.datasets}
      method: ${grid.ingredients}
    cmd: python stages/ingredients.py ${item.dataset} ${item.method}
    deps:
      - data/fingerprints/stages/ingredients.json
      - data/fingerprints/experiments/ingredients/${item.method}.json
      - data/inputs/${item.dataset}/ingredients/${item.method}.json
    params: [*episodes, *tested, features, encoders, blends, *method]
    outs: ["data/results/${item.dataset}/ingredients/${item.method}.json"]

  export:
    matrix:
      dataset: ${grid.datasets}
      method: ${grid.exports}
    cmd: python stages/export.py ${item.dataset} ${item.method}
    deps:
      - data/fingerprints/stages/export.json
      - *code
      - *inputs
      - *blend
      - *head
      - data/splits/${item.dataset}/about.json
    params: [seed, grid.embed, *method]
    outs: ["data/exports/${item.dataset}/${item.method}.safetensors"]

  # These four run only if `detector` has a name.
  scenes:
    foreach: ${detector}
    do:
      cmd: python stages/scenes.py
      deps: [data/fingerprints/stages/scenes.json]
      params: [scenes]
      outs: [data/detector/scenes]

  train_detector:
    foreach: ${detector}
    do:
      cmd: python stages/train_detector.py
      deps: [data/fingerprints/stages/train_detector.json, data/detector/scenes]
      params: [train_detector]
      outs: [data/detector/trained]

  export_detector:
    foreach: ${detector}
    do:
      cmd: python stages/export_detector.py
      deps: [data/fingerprints/stages/export_detector.json, data/detector/trained]
      outs: [data/detector/detector.safetensors]

  score_detector:
    foreach: ${detector}
    do:
      cmd: python stages/score_detector.py
      deps:
        - data/fingerprints/stages/score_detector.json
        - data/detector/detector.safetensors
        - ${score_detector.tasks}
      params: [score_detector]
      metrics: [{metrics/events.json: {cache: false}}]

  report:
    cmd: python stages/report.py
    deps: [data/fingerprints/stages/report.json, data/checks/episodes, data/splits, data/results]
    params: [*episodes, split, split_seed, pseudo_novel, grid, evaluate, report]
    metrics:
      - metrics/summary.json: {cache: false}
      - metrics/common.json: {cache: false}
      - metrics/ablation.json: {cache: false}
      - metrics/cost.json: {cache: false}
      - metrics/transfer.json: {cache: false}
      - metrics/ranks.json: {cache: false}
    outs:
      - metrics/report.md: {cache: false}
      - metrics/tables: {cache: false}
      - metrics/figures: {cache: false}
      - metrics/plots: {cache: false}

# The template draws a panel for each dataset and setting, with a line for each method.
plots:
  - metrics/plots/training.csv:
      title: Training loss
      template: stages/pipeline/overlay.json
      x: epoch
      y: loss
  - metrics/plots/roc.csv:
      title: ROC curves
      template: stages/pipeline/overlay.json
      x: false_accepts
      y: true_accepts
      x_label: unknown queries accepted
      y_label: known queries accepted
  - metrics/plots/way_and_shot.csv:
      title: "Fig. 8: by way and shot"
      template: stages/pipeline/overlay.json
      x: shot
      y: percent
  - metrics/plots/openness.csv:
      title: "Fig. 9a: AUROC by openness"
      template: stages/pipeline/overlay.json
      x: openness
      y: auroc
