# On the validation classes of the last dataset, the sounds: pre-training with no boost of its rate.
sounds=${DATASETS##*,}
on_dev -S 'grid.methods=[protonet]' -S "grid.datasets=[$sounds]" -S "datasets.$sounds.pretrain.boost=1"
keep sounds
