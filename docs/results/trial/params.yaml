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
  datasets: [notes]
  embed: {max_steps: 4}
  encoders: [resnet18_released]
  exports: []
  ingredients: []
  meta_train: {batch: 1, boost: true, episodes: 300, epochs: 12, queries: 5, 
      tuned_episodes: 300}
  methods: [aifp_released, aifp_released_no_pgfc, dprotonet_tuned, feat_tuned, 
      protonet_released]
  pretrain: {boost: true, epochs: 8, min_epoch_steps: 100}
  protocol: []
  studies: []
  sweep: {episodes: 200, methods: null}
  test_episodes: 600
  transfer: []
  tune: []
methods:
  aifp: {boost: 100, context: all, learning_rate: 0.001, open_logit_weight: 0.3, 
      score: log_odds, tune_encoder: false}
  aifp_released: {boost: 10, context: known, encoder: resnet18_released, 
      encoder_norm: parts, method: aifp, released_episodes: true, released_head: 
      true, score: probability, train_banks: true, tune_encoder: true}
  aifp_released_no_pgfc: {boost: 10, context: known, encoder: resnet18_released, 
      encoder_norm: parts, method: aifp, pgfc: false, released_episodes: true, 
      released_head: true, score: probability, train_banks: true, tune_encoder: 
      true}
  dprotonet_tuned: {boost: 10, encoder: resnet18_released, encoder_norm: episode,
    method: dprotonet, tune_encoder: true}
  feat_tuned: {boost: 10, encoder: resnet18_released, encoder_norm: episode, 
      method: feat, tune_encoder: true}
  protonet_released: {encoder: resnet18_released, method: protonet}
open_way: null
presets: {}
pretrain: {alpha: 1.0, batch_size: 32, head_rate_factor: 10, learning_rate: 
    0.001, temperature: 0.1, weight_decay: 0.0005}
pseudo_novel: shared
queries: 15
report:
  baseline: protonet_released
  common_score: logit
  names: {}
  significance: 0.05
  subsets: 100
scenes: {batches: 9000, seed: 0}
score_detector: {tasks: events}
seed: 0
shot: 1
split: final
split_seed: null
sweep:
  detailed: [aifp]
  open_ways: [1, 3, 5, 7, 9, 12]
  shots: [1, 5, 10, 15]
  ways: [2, 5, 10, 15]
train_detector: {learning_rate: 0.003, seed: 0, steps: 18000}
tune: {}
unknown_from: null
way: 5
