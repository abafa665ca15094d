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
