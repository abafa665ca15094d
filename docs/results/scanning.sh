# The speed of `foac scan`, with the first release beside it. It needs --events, the sounds as
# --data, scikit-maad and eSpeak NG. Leave OMP_NUM_THREADS unset, and the machine otherwise idle.
mkdir -p .scratch/release
git -C "${KEPT%/*}/../.." archive dfe0df2 | tar -x -C .scratch/release
python stages/benchmark_speed.py "$EVENTS" ".scratch/clips/$DATASETS" .scratch/release \
    > .scratch/scanning.txt

[ -d .scratch/words ] || python stages/benchmark_words.py .scratch/words --clips 5
mkdir -p .scratch/one && cp -R .scratch/words/open .scratch/one
rm -f .scratch/one.foac && foac enroll .scratch/one -o .scratch/one.foac
python stages/benchmark_scan.py .scratch/one.foac > .scratch/scan.txt
save all .scratch/{scanning,scan}.txt
