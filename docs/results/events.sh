# `foac enroll` and `foac scan` on the five-shot tasks of --events.
python stages/benchmark_events.py "$EVENTS" > .scratch/events.txt
save tasks .scratch/events.txt
