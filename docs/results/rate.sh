# On the validation classes of the last dataset, the sounds: gentler pre-training than `foac init`'s.
sounds=${DATASETS##*,}
on_dev -S 'grid.methods=[protonet]' -S "grid.datasets=[$sounds]" \
    -S "datasets.$sounds.pretrain.boost=0.5" -S "datasets.$sounds.pretrain.augment.time_roll=0"
save boost_0.5_roll_0 metrics/summary.json
