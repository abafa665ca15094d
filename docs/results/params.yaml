# Each run is the project's params.yaml, with this preset as its grid and then these changes.
# An empty value removes its key.
runs:
  domains:
    preset: domains
    changes:
      grid:
        datasets: [notes, speakers, sounds]
        transfer: [notes]
        pretrain: {epochs: 4}
        test_episodes: 300
  trial:
    preset: tuned
    changes:
      shot: 1
      grid:
        methods:
          - aifp_released
          - aifp_released_no_pgfc
          - dprotonet_tuned
          - feat_tuned
          - protonet_released
      report: {baseline: protonet_released}
  tuning:
    preset: domains
    changes:
      split: dev
      grid:
        datasets: [notes, speakers, sounds]
        methods: [protonet]
        tune: [aifp, aifp_own, tane, dprotonet, opp, l3net]
        transfer: []
        ablate: {enabled: false}
        pretrain: {epochs: 4}
        test_episodes: 200
      methods:  # the winners' weights are this run's result
        aifp: {open_logit_weight: }
        aifp_own: {open_logit_weight: }
        tane: {open_logit_weight: }
        dprotonet: {open_logit_weight: }

# Our copies of two datasets, which are the folders of these names in `audio`.
copies:
  speakers:
    download: {source: folder, seconds: 2.0}
    split: {base_classes: 120, seed: 0}
    pretrain: {weights: imagenet, boost: 2, augment: {crop_s: 1.0, time_roll: 0.3}}
  sounds:
    download: {source: folder, seconds: 5.0}
    split: {base_classes: 30, seed: 0}
    pretrain: {weights: imagenet, boost: 0.5, augment: {crop_s: 1.0, time_roll: 0}}

# By the name of each one's file: what follows `python stages/benchmarks`, in the folder `domains`.
benchmarks:
  events: events ../audio/events
  verdicts: verdicts ../audio/events
  verdicts_from_one: verdicts ../audio/events --one
  presence: presence ../audio/events
  mark: mark ../audio/events  # needs Chromium
  speech: speech ../audio/words ../audio/speakers
  scan: scan ../audio/events ../audio/sounds  # needs the extra `benchmark`
  speakers: clips speakers --draws 20
  sounds: clips sounds --draws 20
  planted: planted sounds rain,wind,engine --draws 2
