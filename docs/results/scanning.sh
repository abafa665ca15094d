# The speed of `foac scan`. It needs --events, the sounds as --data, and the extra `benchmark`.
# Leave OMP_NUM_THREADS unset, and the machine otherwise idle.
python stages/benchmarks scan "$EVENTS" ".scratch/clips/$DATASETS" > .scratch/scanning.txt
save all .scratch/scanning.txt
