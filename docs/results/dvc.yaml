# The published figures. docs/how-to/develop.md says how to check them and make them again.
#
# Each run is a folder whose `dvc.yaml` and `stages` are links to the project's own. They are a DVC
# project apart, with the same cache, so that they neither slow nor crowd the commands at the top.
stages:
  configure:
    foreach: ${runs}
    do:
      cmd: python configure.py ${key}
      deps: [configure.py, ../../params.yaml]
      params: ["runs.${key}", copies]
      outs:
        - ${key}/params.yaml: {cache: false, persist: true}
        - ${key}/data/sources/notes

  # The pipeline's own `listing` runs every time, so with it no run could be current.
  listing:
    matrix:
      run: [domains, tuning]
      dataset: [speakers, sounds]
    wdir: ${item.run}
    cmd: python stages/listing.py ${item.dataset} --folder ../audio/${item.dataset}
    deps: [data/fingerprints/stages/listing.json, "../audio/${item.dataset}"]
    outs: ["data/sources/${item.dataset}"]

  benchmark:
    foreach: ${benchmarks}
    do:
      cmd: cd domains && python stages/benchmarks ${item} > ../benchmarks/${key}.txt
      deps:
        - audio/events
        - audio/words
        - domains/data/sources/speakers
        - domains/data/sources/sounds
        - domains/data/splits/speakers/clips.csv
        - domains/data/splits/sounds/clips.csv
        - stages/benchmarks
        - stages/foac/core
        - stages/foac/audio
        - stages/foac/encoders
        - stages/foac/methods/base.py
        - stages/foac/methods/best.py
        - stages/foac/methods/blocks/rejection.py
        - stages/foac/methods/blocks/whitening.py
        - stages/foac/monitoring
        - stages/foac/research/events/scoring.py
        - stages/foac/research/events/tasks.py
      outs:
        - benchmarks/${key}.txt: {cache: false}

  estimate:
    cmd: cd ../.. && python stages/benchmarks paper > docs/results/benchmarks/paper.txt
    deps:
      - stages/benchmarks/paper.py
      - trial/data/fingerprints/stages/pretrain.json
      - trial/data/fingerprints/stages/meta_train.json
    params: [../../params.yaml: [presets.paper]]
    outs:
      - benchmarks/paper.txt: {cache: false}
