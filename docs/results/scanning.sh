# The speed of `foac scan`, with the first release beside it. It needs --events, the sounds as
# --data, and scikit-maad. Leave OMP_NUM_THREADS unset, and the machine otherwise idle.
mkdir -p .scratch/release
git -C "${KEPT%/*}/../.." archive dfe0df2 | tar -x -C .scratch/release
python stages/benchmark_speed.py "$EVENTS" ".scratch/clips/$DATASETS" .scratch/release \
    > .scratch/scanning.txt
save all .scratch/scanning.txt
