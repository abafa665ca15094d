# `learn` on the five-shot tasks of --events, with their labels for verdicts.
python stages/benchmarks verdicts "$EVENTS" > .scratch/learning.txt
save rounds .scratch/learning.txt
