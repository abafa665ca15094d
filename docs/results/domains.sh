# On the novel classes of instruments, speakers and sounds, and from each to the others.
sounds=${DATASETS##*,} # a --data folder of them is pre-trained as `esc50` is
experiment -S 'grid=${presets.domains}' \
    -S "presets.domains.datasets=[notes,$DATASETS]" -S "presets.domains.transfer=[notes,$DATASETS]" \
    -S "datasets.$sounds.pretrain.boost=0.5" -S "datasets.$sounds.pretrain.augment.time_roll=0"
keep all
