# Bundles and `foac listen`. It needs --events, and the sounds as --data.
python stages/benchmarks bundle "$EVENTS" ".scratch/clips/$DATASETS" > .scratch/bundle.txt
save all .scratch/bundle.txt
