# The time of the README's first command, and the benchmarks of speed and memory.
TIMEFORMAT='dvc repro: %0R s'
{ time dvc repro 2>&3 >&3; } 3>&2 2> .scratch/pipeline.txt
python stages/benchmark.py --timed-episodes 10 >> .scratch/pipeline.txt
python stages/benchmark_scale.py > .scratch/scale.txt

[ -d .scratch/words ] || python stages/benchmark_words.py .scratch/words --clips 5
mkdir -p .scratch/one && cp -R .scratch/words/open .scratch/one
rm -f .scratch/one.foac && foac enroll .scratch/one -o .scratch/one.foac
python stages/benchmark_scan.py .scratch/one.foac > .scratch/scan.txt
save all .scratch/{pipeline,scale,scan}.txt
