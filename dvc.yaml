# Every matrix follows `grid` in params.yaml. docs/pipeline.md describes the stages.
# A stage lists all the code it imports and all the params it reads; tests hold it to both.
stages:
  check:
    cmd: python stages/check.py
    deps: [stages/check.py, stages/pipeline, stages/foac]
    params: [{params.yaml: }]
    outs: [data/checks/params]

  fingerprint:
    cmd: python stages/fingerprint.py
    deps: [stages/fingerprint.py, stages/pipeline, stages/foac, data/checks/params]
    params: [methods, grid.methods, blends, encoders, features]
    outs: [data/fingerprints, data/blend_plan.json]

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
      - stages/download.py
      - stages/pipeline/command.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/pipeline/sources.py
      - stages/foac/core
      - stages/foac/audio
      - stages/foac/datasets
      - data/checks/params
      - data/sources/${item.dataset}
    params: [download, features.sample_rate_hz, "datasets.${item.dataset}.download"]
    outs: ["data/audio/${item.dataset}"]

  split:
    matrix: *datasets
    cmd: python stages/split.py ${item.dataset}
    deps:
      - stages/split.py
      - stages/pipeline/command.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - data/audio/${item.dataset}/clips.csv
      - data/audio/${item.dataset}/about.json
    params: [split, pseudo_novel, "datasets.${item.dataset}.split"]
    outs: ["data/splits/${item.dataset}"]

  check_episodes:
    cmd: python stages/check_episodes.py
    deps: [stages/check_episodes.py, stages/pipeline, stages/foac, data/splits]
    params: [way, shot, open_way, queries, grid.datasets, grid.methods, methods]
    outs: [data/checks/episodes]

  features:
    matrix: *datasets
    cmd: python stages/features.py ${item.dataset}
    deps:
      - stages/features.py
      - stages/pipeline/command.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/audio/logmel.py
      - data/audio/${item.dataset}/audio.npy
    params: [features]
    outs: ["data/features/${item.dataset}.npy"]

  pretrain:
    matrix: &encoders
      dataset: ${grid.datasets}
      encoder: ${grid.encoders}
    cmd: python stages/pretrain.py ${item.dataset} ${item.encoder}
    deps:
      - stages/pretrain.py
      - stages/pipeline/command.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - data/checks/episodes
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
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
      - stages/embed.py
      - stages/pipeline/command.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/audio/${item.dataset}/audio.npy
      - data/encoders/${item.dataset}/${item.encoder}
    params: [grid.embed]
    outs: ["data/embeddings/${item.dataset}/${item.encoder}"]

  blend:
    matrix: *datasets
    cmd: python stages/blend.py ${item.dataset}
    deps:
      - stages/blend.py
      - stages/pipeline/command.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - data/blend_plan.json
      - data/splits/${item.dataset}/clips.csv
      - data/audio/${item.dataset}/audio.npy
      - data/encoders/${item.dataset}
    outs: ["data/blends/${item.dataset}"]

  meta_train:
    matrix: &methods
      dataset: ${grid.datasets}
      method: ${grid.methods}
    cmd: python stages/meta_train.py ${item.dataset} ${item.method}
    deps:
      - stages/meta_train.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/${item.method}.json
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
    params:
      [way, shot, open_way, queries, seed, grid.embed, grid.meta_train, "methods.${item.method}"]
    outs:
      - data/classifiers/${item.dataset}/${item.method}
      - data/results/${item.dataset}/meta_train/${item.method}.csv

  evaluate:
    matrix: *methods
    cmd: python stages/evaluate.py ${item.dataset} ${item.method}
    deps:
      - stages/evaluate.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/${item.method}.json
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
      - data/classifiers/${item.dataset}/${item.method}
    params: [way, shot, open_way, queries, seed, grid.embed, evaluate, "methods.${item.method}"]
    outs: ["data/results/${item.dataset}/evaluate/${item.method}"]

  ablate:
    matrix: *datasets
    cmd: python stages/ablate.py ${item.dataset}
    deps:
      - stages/ablate.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/aifp.json
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
    params:
      - way
      - shot
      - open_way
      - queries
      - seed
      - grid.embed
      - grid.meta_train
      - grid.ablate
      - evaluate
      - methods.aifp
    outs: ["data/results/${item.dataset}/ablate.json"]

  protocol:
    matrix:
      dataset: ${grid.studies}
    cmd: python stages/protocol.py ${item.dataset}
    deps:
      - stages/protocol.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/aifp.json
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
    params:
      - way
      - shot
      - open_way
      - queries
      - seed
      - grid.embed
      - grid.meta_train
      - protocol
      - evaluate
      - methods.aifp
    outs: ["data/results/${item.dataset}/protocol.json"]

  sweep:
    matrix: &studies
      dataset: ${grid.studies}
      method: ${grid.methods}
    cmd: python stages/sweep.py ${item.dataset} ${item.method}
    deps:
      - stages/sweep.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/${item.method}.json
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
      - data/classifiers/${item.dataset}/${item.method}
    params:
      [way, shot, open_way, queries, seed, grid.embed, grid.sweep, sweep, "methods.${item.method}"]
    outs: ["data/results/${item.dataset}/sweep/${item.method}.json"]

  cost:
    matrix: *studies
    cmd: python stages/cost.py ${item.dataset} ${item.method}
    deps:
      - stages/cost.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/${item.method}.json
      - data/splits/${item.dataset}/clips.csv
      - data/features/${item.dataset}.npy
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
      - data/classifiers/${item.dataset}/${item.method}
    params: [way, shot, open_way, queries, seed, grid.embed, "methods.${item.method}"]
    outs: ["data/results/${item.dataset}/cost/${item.method}.json"]

  cross_embed:
    matrix:
      dataset: ${grid.transfer}
      encoder: ${grid.encoders}
    cmd: python stages/cross_embed.py ${item.dataset} ${item.encoder}
    deps:
      - stages/cross_embed.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/splits
      - data/features
      - data/encoders/${item.dataset}/${item.encoder}
    params: [grid.datasets, grid.embed]
    outs: ["data/cross_embeddings/${item.dataset}/${item.encoder}"]

  transfer:
    matrix:
      dataset: ${grid.transfer}
      method: ${grid.methods}
    cmd: python stages/transfer.py ${item.dataset} ${item.method}
    deps:
      - stages/transfer.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/${item.method}.json
      - data/splits
      - data/features
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
      - data/cross_embeddings/${item.dataset}
      - data/classifiers/${item.dataset}/${item.method}
    params:
      - way
      - shot
      - open_way
      - queries
      - seed
      - grid.embed
      - grid.datasets
      - grid.sweep
      - methods.${item.method}
    outs: ["data/results/${item.dataset}/transfer/${item.method}.json"]

  export:
    matrix:
      dataset: ${grid.datasets}
      method: ${grid.exports}
    cmd: python stages/export.py ${item.dataset} ${item.method}
    deps:
      - stages/export.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/experiment.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/audio/logmel.py
      - stages/foac/encoders
      - stages/foac/episodes
      - stages/foac/methods/base.py
      - stages/foac/methods/registry.py
      - stages/foac/experiments
      - data/fingerprints/${item.method}.json
      - data/splits/${item.dataset}
      - data/encoders/${item.dataset}
      - data/embeddings/${item.dataset}
      - data/blends/${item.dataset}
      - data/classifiers/${item.dataset}/${item.method}
    params: [grid.embed, "methods.${item.method}"]
    outs: ["data/exports/${item.dataset}/${item.method}.safetensors"]

  report:
    cmd: python stages/report.py
    deps:
      - stages/report.py
      - stages/pipeline/command.py
      - stages/pipeline/episodes.py
      - stages/pipeline/params.py
      - stages/pipeline/paths.py
      - stages/foac/core
      - stages/foac/datasets/splitting.py
      - stages/foac/episodes
      - stages/foac/experiments/significance.py
      - stages/foac/reporting
      - data/splits
      - data/results
    params: [way, shot, open_way, queries, seed, split, pseudo_novel, grid, evaluate, report]
    metrics:
      - metrics/summary.json: {cache: false}
      - metrics/ablation.json: {cache: false}
    outs:
      - metrics/report.md: {cache: false}
      - metrics/tables: {cache: false}
      - metrics/figures: {cache: false}
      - metrics/plots: {cache: false}

plots:
  - metrics/plots/training: {x: epoch, y: loss}
  - metrics/plots/roc: {x: false_accepts, y: true_accepts}
