# The time of the README's first command, and the benchmarks of speed and memory.
TIMEFORMAT='dvc repro: %0R s'
{ time dvc repro 2>&3 >&3; } 3>&2 2> .scratch/pipeline.txt
python stages/benchmarks training --timed-episodes 10 >> .scratch/pipeline.txt
python stages/benchmarks scale > .scratch/scale.txt
save all .scratch/{pipeline,scale}.txt
