# Written by ../configure.py.
base_way: 0
blends:
  blend:
    parts: [imagenet18, whisper_base]
  blend_resnet18:
    parts: [resnet18]
datasets:
  notes:
    download: {clips_per_class: 48, instruments: 100, seconds: 1.0}
    pretrain: {boost: 2, weights: scratch}
    split: {base_classes: 60, seed: 0}
  sounds:
    download: {seconds: 5.0, source: folder}
    pretrain:
      augment: {crop_s: 1.0, time_roll: 0}
      boost: 0.5
      weights: imagenet
    split: {base_classes: 30, seed: 0}
  speakers:
    download: {seconds: 2.0, source: folder}
    pretrain:
      augment: {crop_s: 1.0, time_roll: 0.3}
      boost: 2
      weights: imagenet
    split: {base_classes: 120, seed: 0}
detector: []
distributed: {address: 127.0.0.1:29500, machines: 1, processes: 1}
download:
  network: {backoff_s: 2, retries: 6, timeout_s: 60}
  unreadable: skip
encoders:
  imagenet18: {frozen: true, model: resnet18.a1_in1k}
  perch:
    axes: tfc
    backbone: onnx
    file: perch_v2_no_dft.onnx
    model: justinchuby/Perch-onnx
    outputs: [spatial_embedding, embedding]
    peak: 0.25
    sample_rate_hz: 32000
  resnet18: {loss: joint}
  resnet18_ce: {loss: cross_entropy}
  resnet18_released: {boost: 10, loss: cross_entropy, model: resnet18.tv_in1k, 
      released_recipe: true, weights: imagenet}
  wav2vec2: {backbone: transformers, model: facebook/wav2vec2-base-960h}
  whisper_base: {backbone: whisper, model: openai/whisper-base}
  whisper_tiny: {backbone: whisper, model: openai/whisper-tiny}
evaluate: {episodes: null}
features: {bands: 80, floor: 1e-05, frame_ms: 25, hop_ms: 10, sample_rate_hz: 
    16000}
folders: {}
grid:
  ablate: {enabled: false, encoder_without_papn: resnet18, tune_encoder: false}
  datasets: [notes, speakers, sounds]
  embed: {max_steps: 4}
  encoders: [resnet18]
  exports: []
  ingredients: []
  meta_train: {batch: 2, boost: true, episodes: 100, epochs: 5, queries: 5, 
      tuned_episodes: 10}
  methods: [protonet]
  pretrain: {boost: true, epochs: 4, min_epoch_steps: 100}
  protocol: []
  studies: []
  sweep: {episodes: 200, methods: null}
  test_episodes: 200
  transfer: []
  tune: [aifp, aifp_own, tane, dprotonet, opp, l3net]
methods:
  aifp: {boost: 100, context: all, learning_rate: 0.001, score: log_odds, 
      tune_encoder: false}
  aifp_own: {boost: 100, context: own, learning_rate: 0.001, method: aifp, score: 
      log_odds}
  dprotonet: {boost: 10, learning_rate: 0.001, open_weight: 1, score: margin}
  l3net: {learning_rate: 0.0003, steps: 50}
  opp: {boost: 1, learning_rate: 0.001}
  protonet: {encoder: resnet18}
  tane: {boost: 0.1, learning_rate: 0.03, mlp: true, score: margin}
open_way: null
presets: {}
pretrain: {alpha: 1.0, batch_size: 32, head_rate_factor: 10, learning_rate: 
    0.001, temperature: 0.1, weight_decay: 0.0005}
pseudo_novel: shared
queries: 15
report:
  baseline: protonet
  common_score: logit
  names: {}
  significance: 0.05
  subsets: 100
scenes: {batches: 9000, seed: 0}
score_detector: {tasks: events}
seed: 0
shot: 5
split: dev
split_seed: null
sweep:
  detailed: [aifp]
  open_ways: [1, 3, 5, 7, 9, 12]
  shots: [1, 5, 10, 15]
  ways: [2, 5, 10, 15]
train_detector: {learning_rate: 0.003, seed: 0, steps: 18000}
tune:
  aifp:
  - {boost: 100, score: log_odds}
  - {boost: 100, score: margin}
  - {boost: 1, score: margin}
  - {boost: 1000, score: margin}
  - {boost: 100, open_logit_weight: 0.6, score: log_odds}
  - {boost: 100, open_logit_weight: 0.3, score: log_odds}
  - {boost: 100, open_logit_weight: 0, score: log_odds}
  aifp_own:
  - {boost: 100, score: log_odds}
  - {boost: 100, score: margin}
  - {boost: 1, score: margin}
  - {boost: 1000, score: margin}
  - {boost: 100, open_logit_weight: 0.6, score: log_odds}
  - {boost: 100, open_logit_weight: 0.3, score: log_odds}
  - {boost: 100, open_logit_weight: 0, score: log_odds}
  dprotonet:
  - {boost: 1}
  - {boost: 10, score: margin}
  - {boost: 10, open_weight: 1}
  - {boost: 10, open_weight: 1, score: margin}
  - {boost: 10, open_logit_weight: 0.6, open_weight: 1, score: margin}
  - {boost: 10, open_logit_weight: 0.3, open_weight: 1, score: margin}
  - {boost: 10, open_logit_weight: 0, open_weight: 1, score: margin}
  l3net:
  - {steps: 200}
  - {steps: 20}
  - {learning_rate: 0.0003, steps: 20}
  - {learning_rate: 0.0003, steps: 50}
  opp:
  - {boost: 1}
  - {boost: 10}
  - {boost: 1, open_weight: 0.1}
  - {boost: 1, two_sided: true}
  tane:
  - {boost: 1}
  - {boost: 0.1, mlp: true}
  - {boost: 1, mlp: true, score: margin}
  - {boost: 0.1, mlp: true, score: margin}
  - {boost: 0.1, mlp: true, open_logit_weight: 0.6, score: margin}
  - {boost: 0.1, mlp: true, open_logit_weight: 0.3, score: margin}
  - {boost: 0.1, mlp: true, open_logit_weight: 0, score: margin}
unknown_from: null
way: 5
