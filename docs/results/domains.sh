# On the novel classes of instruments, speakers and sounds, and from each to the others.
experiment -S 'grid=${presets.domains}' \
    -S "presets.domains.datasets=[notes,$DATASETS]" -S "presets.domains.transfer=[notes,$DATASETS]"
keep all
