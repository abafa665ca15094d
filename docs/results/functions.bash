# What the recipes may call. run.py sets KEPT, DATASETS and EVENTS.

# keep NAME: saves the params and the metrics of the last experiment.
keep() {
    mkdir "$KEPT/$1"
    cp -R params.yaml metrics/* "$KEPT/$1"
    rm -r "$KEPT/$1/plots"
}

# experiment OPTION…: `dvc exp run`, from the project's first params.
experiment() {
    git checkout --quiet HEAD params.yaml
    dvc exp run -S datasets.speakers.download.seconds=2 "$@"
}

# on_dev OPTION…: AIFP and ProtoNet on the validation classes, with the `full` preset's training.
on_dev() {
    experiment -S split=dev -S evaluate.episodes=200 -S "grid.datasets=[notes,$DATASETS]" \
        -S grid.pretrain.epochs=8 -S grid.pretrain.min_epoch_steps=100 \
        -S grid.ablate.enabled=false "$@"
}
