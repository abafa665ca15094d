# docs/reference/ has more on these keys. Change one for a run: dvc exp run -S way=10
# This file is laid out as DVC writes it, so that `-S` changes one line only.

way: 5                # known classes in an episode
shot: 5               # examples of each; one shot is always reported too
open_way:             # unknown classes in an episode; empty means `way`
queries: 15           # query clips of each class, known or not
base_way: 0           # of the known classes in a test episode, so many are base classes
unknown_from:         # a dataset of the grid that gives the others their unknown queries
seed: 0
split_seed:           # a number draws the novel classes afresh; empty keeps the usual ones
split: final          # dev: test on held-back base classes, and leave the novel ones untouched
pseudo_novel: shared  # disjoint: meta-train on base classes that pre-training has not seen

# What runs, and for how long. To switch: dvc exp run -S 'grid=${presets.full}'
#   studies      datasets that also get Table VIII and Figs. 8 and 9; empty means all, and [] none
#   protocol     datasets that get the steps from `aifp_released` to `aifp`
#   transfer     datasets to train on for Tables IX and X; tested on all the others
#   exports      methods to write out for `foac enroll --encoder`
#   tune         methods whose candidates, under `tune` below, are compared; needs `split: dev`
#   ingredients  `best` or its variants, to score one ingredient at a time
#   ablate       AIFP's ablation. When it is off, encoders that no method uses are skipped too
#   pretrain     an epoch repeats its clips until it has `min_epoch_steps`
#   embed        longer feature maps are averaged down to `max_steps` in time; empty keeps all
#   meta_train   `episodes` an epoch, `batch` of them a step, with `queries` clips of each class.
#                A method that tunes its encoder has `tuned_episodes`, one a step
#   boost        for a short budget: multiply each rate by its own `boost` or `encoder_boost`
#   sweep        `episodes` in each cell of Figs. 8 and 9a, and of Tables IX and X.
#                The `methods` of Fig. 9a; empty means all
grid:
  datasets:
  - notes
  methods:
  - aifp
  - protonet
  - feat
  - l3net
  - dprotonet
  - openfeat
  - tane
  - gel
  - opp
  - met
  encoders:
  - resnet18
  studies:
  protocol: []
  transfer: []
  exports: []
  tune: []
  ingredients: []
  ablate:
    enabled: true
    tune_encoder: false
    encoder_without_papn: resnet18
  pretrain: {epochs: 3, min_epoch_steps: 0, boost: true}
  embed: {max_steps: 4}
  meta_train:
    epochs: 5
    episodes: 12
    batch: 2
    tuned_episodes: 10
    queries: 5
    boost: true
  test_episodes: 100
  sweep:
    episodes: 30
    methods:
    - aifp
evaluate:
  episodes:           # to test on; empty means `grid.test_episodes`

# The detector behind `foac scan`. To train and score it: dvc exp run -S 'detector=[mine]'
detector: []
scenes: {batches: 9000, seed: 0}
train_detector: {steps: 18000, learning_rate: 0.003, seed: 0}
score_detector: {tasks: events}  # a folder of labelled recordings

# Your own data, as NAME: path of a folder, manifest or embeddings. Each needs a `datasets` entry.
folders: {}

# An entry runs stages/foac/methods/NAME, or the one that its `method` names. That file's
# settings class has further keys: add one to an entry here, or with -S +methods.NAME.KEY=VALUE.
methods:
  aifp:
    context: all
    learning_rate: 0.001
    boost: 100
    score: log_odds
    open_logit_weight: 0.3
    tune_encoder: false
  aifp_own:
    method: aifp
    context: own
    learning_rate: 0.001
    boost: 100
    score: log_odds
    open_logit_weight: 0.3
  aifp_leak:
    method: aifp
    context: known
    learning_rate: 0.001
    boost: 100
    score: log_odds
    open_logit_weight: 0.3
  aifp_ce:
    method: aifp
    encoder: resnet18_ce
    context: all
    learning_rate: 0.001
    boost: 100
    score: log_odds
    open_logit_weight: 0.3
  protonet: {encoder: resnet18}
  protonet_ce: {method: protonet, encoder: resnet18_ce}
  feat: {learning_rate: 0.002, boost: 10, temperature: 256, score: logit}
  l3net: {learning_rate: 0.0003, steps: 50}
  dprotonet:
    learning_rate: 0.001
    boost: 10
    open_weight: 1
    score: margin
    open_logit_weight: 0.6
  openfeat: {learning_rate: 0.002, boost: 10, temperature: 256}
  tane:
    learning_rate: 0.03
    boost: 0.1
    mlp: true
    score: margin
    open_logit_weight: 0
  gel: {learning_rate: 0.001, boost: 1, rescale: true}
  opp: {learning_rate: 0.001, boost: 1}
  met: {learning_rate: 0.002, boost: 1, score: displacement}
  oslo: {passes: 2, inlier_temperature: 0.05, class_temperature: 0.1}
  best: {encoder: blend}
  best_resnet18: {method: best, encoder: blend_resnet18}
  aifp_blend:
    method: aifp
    encoder: blend
    context: all
    learning_rate: 0.001
    boost: 100
    score: log_odds
    open_logit_weight: 0.3
  dprotonet_blend:
    method: dprotonet
    encoder: blend
    learning_rate: 0.001
    boost: 10
    open_weight: 1
    score: margin
    open_logit_weight: 0.6
  # The authors' recipe, and the rivals with its encoder and their sources' settings.
  aifp_released:
    method: aifp
    encoder: resnet18_released
    context: known
    score: probability
    released_head: true
    released_episodes: true
    train_banks: true
    tune_encoder: true
    encoder_norm: parts
    boost: 10
  aifp_released_no_pgfc:
    method: aifp
    encoder: resnet18_released
    context: known
    score: probability
    released_head: true
    released_episodes: true
    train_banks: true
    tune_encoder: true
    encoder_norm: parts
    boost: 10
    pgfc: false
  protonet_released: {method: protonet, encoder: resnet18_released}
  l3net_released: {method: l3net, encoder: resnet18_released}
  feat_tuned:
    method: feat
    encoder: resnet18_released
    tune_encoder: true
    encoder_norm: episode
    boost: 10
  dprotonet_tuned:
    method: dprotonet
    encoder: resnet18_released
    tune_encoder: true
    encoder_norm: episode
    boost: 10
  openfeat_tuned:
    method: openfeat
    encoder: resnet18_released
    tune_encoder: true
    encoder_norm: episode
    boost: 10
  tane_tuned:
    method: tane
    encoder: resnet18_released
    tune_encoder: true
    encoder_norm: episode
    boost: 1
  gel_tuned:
    method: gel
    encoder: resnet18_released
    tune_encoder: true
    encoder_norm: episode
    boost: 10
  opp_tuned:
    method: opp
    encoder: resnet18_released
    tune_encoder: true
    encoder_norm: episode
    boost: 10
  met_tuned:
    method: met
    encoder: resnet18_released
    tune_encoder: true
    encoder_norm: episode
    boost: 10

# An entry runs the file in stages/foac/encoders/backbones that its `backbone` names: timm if none.
encoders:
  resnet18: {loss: joint}
  resnet18_ce: {loss: cross_entropy}
  resnet18_released:
    model: resnet18.tv_in1k
    weights: imagenet
    loss: cross_entropy
    released_recipe: true
    boost: 10
  imagenet18: {model: resnet18.a1_in1k, frozen: true}
  whisper_tiny: {backbone: whisper, model: openai/whisper-tiny}
  whisper_base: {backbone: whisper, model: openai/whisper-base}
  wav2vec2: {backbone: transformers, model: facebook/wav2vec2-base-960h}
  perch:
    backbone: onnx
    model: justinchuby/Perch-onnx
    file: perch_v2_no_dft.onnx
    sample_rate_hz: 32000
    peak: 0.25
    outputs:
    - spatial_embedding
    - embedding
    axes: tfc

# Encoders made of others' layers. A blend is fitted when a method of the grid names it.
blends:
  blend: {parts: [imagenet18, whisper_base]}
  blend_resnet18: {parts: [resnet18]}

features:
  sample_rate_hz: 16000
  bands: 80
  frame_ms: 25
  hop_ms: 10
  floor: 1.0e-5

pretrain:
  batch_size: 32
  learning_rate: 0.001
  head_rate_factor: 10
  weight_decay: 0.0005
  alpha: 1.0
  temperature: 0.1

# With more than one process in all, pre-training runs under torchrun.
distributed: {processes: 1, machines: 1, address: 127.0.0.1:29500}

# Differences are taken from `baseline`. `common_score` is logit, probability or gap.
# `names` gives your methods' names for LaTeX tables.
report:
  subsets: 100
  significance: 0.05
  baseline: protonet
  common_score: logit
  names: {}

sweep:
  open_ways:
  - 1
  - 3
  - 5
  - 7
  - 9
  - 12
  ways:
  - 2
  - 5
  - 10
  - 15
  shots:
  - 1
  - 5
  - 10
  - 15
  detailed:
  - aifp
tune:  # candidates, as changes to the sources' defaults; `methods` holds the winners
  aifp:
  - boost: 100
    score: log_odds
  - boost: 100
    score: margin
  - boost: 1
    score: margin
  - boost: 1000
    score: margin
  - boost: 100
    score: log_odds
    open_logit_weight: 0.6
  - boost: 100
    score: log_odds
    open_logit_weight: 0.3
  - boost: 100
    score: log_odds
    open_logit_weight: 0
  aifp_own:
  - boost: 100
    score: log_odds
  - boost: 100
    score: margin
  - boost: 1
    score: margin
  - boost: 1000
    score: margin
  - boost: 100
    score: log_odds
    open_logit_weight: 0.6
  - boost: 100
    score: log_odds
    open_logit_weight: 0.3
  - boost: 100
    score: log_odds
    open_logit_weight: 0
  feat:
  - boost: 1
  - boost: 10
  - boost: 1
    score: probability
  - boost: 10
    temperature: 256
  l3net:
  - steps: 200
  - steps: 20
  - steps: 20
    learning_rate: 0.0003
  - steps: 50
    learning_rate: 0.0003
  dprotonet:
  - boost: 1
  - boost: 10
    score: margin
  - boost: 10
    open_weight: 1
  - boost: 10
    open_weight: 1
    score: margin
  - boost: 10
    open_weight: 1
    score: margin
    open_logit_weight: 0.6
  - boost: 10
    open_weight: 1
    score: margin
    open_logit_weight: 0.3
  - boost: 10
    open_weight: 1
    score: margin
    open_logit_weight: 0
  openfeat:
  - boost: 1
  - boost: 10
  - boost: 1
    entropy_weight: 1
  - boost: 10
    temperature: 256
  tane:
  - boost: 1
  - boost: 0.1
    mlp: true
  - boost: 1
    mlp: true
    score: margin
  - boost: 0.1
    mlp: true
    score: margin
  - boost: 0.1
    mlp: true
    score: margin
    open_logit_weight: 0.6
  - boost: 0.1
    mlp: true
    score: margin
    open_logit_weight: 0.3
  - boost: 0.1
    mlp: true
    score: margin
    open_logit_weight: 0
  gel:
  - boost: 1
  - boost: 10
  - boost: 1
    rescale: true
  - boost: 10
    rescale: true
  opp:
  - boost: 1
  - boost: 10
  - boost: 1
    open_weight: 0.1
  - boost: 1
    two_sided: true
  met:
  - boost: 1
  - boost: 10
  - boost: 1
    score: displacement
  - boost: 1
    score: vacuity
  oslo:
  - passes: 2
  - passes: 5
  - inlier_temperature: 0.5
  - class_temperature: 0.01
presets:  # other grids
  quick:
    datasets:
    - notes
    methods:
    - aifp
    - protonet
    - feat
    - l3net
    - dprotonet
    - openfeat
    - tane
    - gel
    - opp
    - met
    encoders:
    - resnet18
    studies:
    protocol: []
    transfer: []
    exports: []
    tune: []
    ingredients: []
    ablate:
      enabled: true
      tune_encoder: false
      encoder_without_papn: resnet18
    pretrain: {epochs: 3, min_epoch_steps: 0, boost: true}
    embed: {max_steps: 4}
    meta_train:
      epochs: 5
      episodes: 12
      batch: 2
      tuned_episodes: 10
      queries: 5
      boost: true
    test_episodes: 100
    sweep:
      episodes: 30
      methods:
      - aifp
  full:
    datasets:
    - notes
    methods:
    - aifp
    - aifp_released
    - aifp_own
    - aifp_leak
    - aifp_ce
    - protonet
    - protonet_ce
    - feat
    - l3net
    - dprotonet
    - openfeat
    - tane
    - gel
    - opp
    - met
    - oslo
    - best
    - best_resnet18
    - dprotonet_blend
    encoders:
    - resnet18
    - resnet18_ce
    - resnet18_released
    studies:
    - notes
    protocol:
    - notes
    transfer: []
    exports: []
    tune: []
    ingredients: []
    ablate:
      enabled: true
      tune_encoder: false
      encoder_without_papn: resnet18
    pretrain: {epochs: 8, min_epoch_steps: 100, boost: true}
    embed: {max_steps: 4}
    meta_train:
      epochs: 5
      episodes: 100
      batch: 2
      tuned_episodes: 10
      queries: 5
      boost: true
    test_episodes: 600
    sweep:
      episodes: 200
      methods:
  domains:
    datasets:
    - notes
    - speakers
    - esc50
    methods:
    - aifp
    - protonet
    - feat
    - l3net
    - dprotonet
    - openfeat
    - tane
    - gel
    - opp
    - met
    - best
    encoders:
    - resnet18
    studies: []
    protocol: []
    transfer:
    - notes
    - speakers
    - esc50
    exports: []
    tune: []
    ingredients: []
    ablate:
      enabled: true
      tune_encoder: false
      encoder_without_papn: resnet18
    pretrain: {epochs: 8, min_epoch_steps: 100, boost: true}
    embed: {max_steps: 4}
    meta_train:
      epochs: 5
      episodes: 100
      batch: 2
      tuned_episodes: 10
      queries: 5
      boost: true
    test_episodes: 600
    sweep:
      episodes: 200
      methods:
  tuned:
    datasets:
    - notes
    methods:
    - aifp_released
    - aifp_released_no_pgfc
    - protonet_released
    - feat_tuned
    - l3net_released
    - dprotonet_tuned
    - openfeat_tuned
    - tane_tuned
    - gel_tuned
    - opp_tuned
    - met_tuned
    encoders:
    - resnet18_released
    studies: []
    protocol: []
    transfer: []
    exports: []
    tune: []
    ingredients: []
    ablate:
      enabled: false
      tune_encoder: false
      encoder_without_papn: resnet18
    pretrain: {epochs: 8, min_epoch_steps: 100, boost: true}
    embed: {max_steps: 4}
    meta_train:
      epochs: 12
      episodes: 300
      batch: 1
      tuned_episodes: 300
      queries: 5
      boost: true
    test_episodes: 600
    sweep:
      episodes: 200
      methods:
  paper:
    datasets:
    - ls100
    - nsynth100
    - fsc89
    - domestic
    methods:
    - aifp
    - aifp_released
    - aifp_own
    - aifp_leak
    - aifp_ce
    - protonet
    - protonet_ce
    - feat
    - l3net
    - dprotonet
    - openfeat
    - tane
    - gel
    - opp
    - met
    - oslo
    - best
    - best_resnet18
    - dprotonet_blend
    encoders:
    - resnet18
    - resnet18_ce
    - resnet18_released
    studies:
    - nsynth100
    protocol:
    - nsynth100
    transfer:
    - ls100
    - nsynth100
    - fsc89
    exports: []
    tune: []
    ingredients: []
    ablate:
      enabled: true
      tune_encoder: false
      encoder_without_papn: resnet18
    pretrain: {epochs: 50, min_epoch_steps: 0, boost: false}
    embed:
      max_steps:
    meta_train:
      epochs: 50
      episodes: 300
      batch: 1
      tuned_episodes: 300
      queries: 15
      boost: false
    test_episodes: 600
    sweep:
      episodes: 600
      methods:

download:
  unreadable: skip  # skip: list the file and go on; stop: list them all and fail
  network: {retries: 6, backoff_s: 2, timeout_s: 60}

# For each dataset, what its `download`, `split` and `pretrain` stages do.
datasets:
  notes:
    download: {seconds: 1.0, instruments: 100, clips_per_class: 48}
    split: {base_classes: 60, seed: 0}
    pretrain: {weights: scratch, boost: 2}
  # See docs/reference/datasets.md. `local` names archives or a folder that you already have.
  ls100:
    download:
      seconds: 2.0
      local:
      route: upstream
      modelscope: https://www.modelscope.cn/api/v1/datasets/pp199124903/LS-100
      first_novel_label: 60
      archives:
      - url: https://www.openslr.org/resources/12/train-clean-100.tar.gz
        checksum: 
          sha256:d4ddd1d5a6ab303066f14971d768ee43278a5f2a0aa43dc716b0e64ecbbbf6e2
        size_gb: 6.4
      lists:
        train:
          url: 
            https://raw.githubusercontent.com/vinceasvp/FCAC/2cfa28822006fd22addb0d7d033e89d12b6a9d56/data/LS100/librispeech_fscil_train.csv
          checksum: 
            sha256:60391b785edd01e5e3e374f41cec28532c0331b845bcd298f1ad5868e3beeeef
        val:
          url: 
            https://raw.githubusercontent.com/vinceasvp/FCAC/2cfa28822006fd22addb0d7d033e89d12b6a9d56/data/LS100/librispeech_fscil_val.csv
          checksum: 
            sha256:d72a6ab66936ddce770833296a0c67c3ed87a897f41e02860ae48bb859299ed9
        test:
          url: 
            https://raw.githubusercontent.com/vinceasvp/FCAC/2cfa28822006fd22addb0d7d033e89d12b6a9d56/data/LS100/librispeech_fscil_test.csv
          checksum: 
            sha256:e20f23e51b24acfbba08362d4314a264ed949c1f634bf49a3bfb52daaf0e02ce
      durations:
        url: 
          https://raw.githubusercontent.com/vinceasvp/FCAC/2cfa28822006fd22addb0d7d033e89d12b6a9d56/data/LS100/spk_total_duration.json
        checksum: 
          sha256:7d42183d4f7fe338b3fd8ffc36aad95f2688978413a59cdd1f173783f6f2b09b
    split: {base_classes: null, novel_rows: test, drop_copied_classes: false}
    pretrain: {weights: imagenet}
  nsynth100:
    download:
      seconds: 4.0
      local:
      route: upstream
      modelscope: 
        https://www.modelscope.cn/api/v1/datasets/pp199124903/NSynth-100
      first_novel_label: 55
      archives:
      - url: 
          http://download.magenta.tensorflow.org/datasets/nsynth/nsynth-train.jsonwav.tar.gz
        checksum: md5:fde6665a93865503ba598b9fac388660
        size_gb: 23.8
      - url: 
          http://download.magenta.tensorflow.org/datasets/nsynth/nsynth-valid.jsonwav.tar.gz
        checksum: md5:87e94a00a19b6dbc99cf6d4c0c0cae87
        size_gb: 1.1
      - url: 
          http://download.magenta.tensorflow.org/datasets/nsynth/nsynth-test.jsonwav.tar.gz
        checksum: md5:5e6f8719bf7e16ad0a00d518b78af77d
        size_gb: 0.4
      lists:
        train:
          url: 
            https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/Nsynth_meta_for_FCAC/nsynth-100-fs-meta/nsynth-100-fs_train.csv
          checksum: 
            sha256:cc816a824188aeb6a0c895e7d2fea7321bbec71a77244f33905949b65d1d5537
        val:
          url: 
            https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/Nsynth_meta_for_FCAC/nsynth-100-fs-meta/nsynth-100-fs_val.csv
          checksum: 
            sha256:d00504e23616cff93fb09d2c2c89176b4899a013e246c4fdb83405618c37f096
        test:
          url: 
            https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/Nsynth_meta_for_FCAC/nsynth-100-fs-meta/nsynth-100-fs_test.csv
          checksum: 
            sha256:314b4cfd3576dde3bccd4b59b1079f88c87da7419904d995857722690214021d
      vocabulary:
        url: 
          https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/Nsynth_meta_for_FCAC/nsynth-100-fs-meta/nsynth-100-fs_vocab.json
        checksum: 
          sha256:b1326fe1a3244b278b1d250f8b38883298c5e503454e0c7510036772eaeec58d
    split: {base_classes: null, novel_rows: test}
    pretrain: {weights: imagenet}
  fsc89:
    download:
      seconds: 1.0
      local:
      route: modelscope
      modelscope: https://www.modelscope.cn/api/v1/datasets/pp199124903/FSC-89
      first_novel_label: 59
      lists:
        train:
          url: 
            https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/FSC-89-meta/setup1/Fsc89-setup1-fsci_train.csv
          checksum: 
            sha256:347c2924a3ea9e2042a4e3e65b07843f8805f8ca21db75e9df27245506f98886
        val:
          url: 
            https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/FSC-89-meta/setup1/Fsc89-setup1-fsci_val.csv
          checksum: 
            sha256:c2f41ef3d880cd2ba2f69f1905946c8e7a4c5030b4a76101a086ccfebbaaae37
        test:
          url: 
            https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/FSC-89-meta/setup1/Fsc89-setup1-fsci_test.csv
          checksum: 
            sha256:3a423d9088dfdb9434e2a046e2c0781b384073147e45d0ad1054cc812f25d7b0
      vocabulary:
        url: 
          https://raw.githubusercontent.com/chester-w-xie/FCAC_datasets/4d5619aaf02f5ab7498c95645e3d658484472cb5/vocabulary_of_FSC-89.json
        checksum: 
          sha256:9522b85133beac04f8b480012e341e2b35a3085b85d068593974085078dbe4ef
    split: {base_classes: null, novel_rows: test}
    pretrain: {weights: imagenet}
  domestic:
    download:
      seconds: 4.0
      local:
      zenodo: https://zenodo.org/api/records/3689288
    split: {base_classes: null}
    pretrain: {weights: imagenet}
  esc50:
    download:
      seconds: 5.0
      local:
      archives:
      - url: 
          https://github.com/karolpiczak/ESC-50/archive/33c8ce9eb2cf0b1c2f8bcf322eb349b6be34dbb6.zip
        checksum:
        size_gb: 0.6
      metadata:
        url: 
          https://raw.githubusercontent.com/karolpiczak/ESC-50/33c8ce9eb2cf0b1c2f8bcf322eb349b6be34dbb6/meta/esc50.csv
        checksum: 
          sha256:ca660da60191a97de289983a05821c9382d852a38a2ba8428980816b68cf6246
    split: {base_classes: 30, seed: 0}
    pretrain:
      weights: imagenet
      boost: 0.5
      augment: {crop_s: 1.0, time_roll: 0}
  speakers:
    download:
      seconds: 2.0
      local:
      archives:
      - url: 
          https://github.com/jimbozhang/speechocean762/archive/613968e3b0b789fc33936fb5eba1973176ba7d11.zip
        checksum:
        size_gb: 0.6
    split: {base_classes: 150, seed: 0}
    pretrain:
      weights: imagenet
      boost: 2
      augment: {crop_s: 1.0, time_roll: 0.3}
