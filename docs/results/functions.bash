# What the recipes may call. run.py sets KEPT, DATASETS and EVENTS.

# save NAME FILE…: those files, the params and the record of the run become the folder NAME.
save() {
    local draft="$KEPT/$1.partial"
    rm -rf "$draft"
    mkdir -p "$draft"
    cp -R params.yaml .scratch/run.json "${@:2}" "$draft"
    rm -rf "${KEPT:?}/$1"
    mv "$draft" "$KEPT/$1"
}

# keep NAME: saves what the last experiment wrote, apart from the curves for `dvc plots`.
keep() {
    save "$1" metrics/{report.md,summary.json,ablation.json,tables,figures}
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
