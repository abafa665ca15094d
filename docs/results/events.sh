# `foac enroll` and `foac scan` on the five-shot tasks of --events.
python stages/benchmarks events "$EVENTS" > .scratch/events.txt
save tasks .scratch/events.txt
