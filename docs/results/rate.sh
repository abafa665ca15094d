# On the validation classes of the last dataset, the sounds: gentler pre-training than `foac init`'s.
sounds=${DATASETS##*,}
for boost_and_roll in 0.5,0 1,0 0.25,0 0.5,0.3; do
    IFS=, read -r boost roll <<< "$boost_and_roll"
    on_dev -S 'grid.methods=[protonet]' -S "grid.datasets=[$sounds]" \
        -S "datasets.$sounds.pretrain.boost=$boost" \
        -S "datasets.$sounds.pretrain.augment.time_roll=$roll"
    save "boost_${boost}_roll_$roll" metrics/summary.json
done
